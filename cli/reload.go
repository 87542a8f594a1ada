package cli

import (
	"context"
	"log/slog"
	"os"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/daemon"
)

// reloadable are the settings that a running node takes up.
var reloadable = []string{"peer", "tag", "log-level", "api-token-file", "api-host", "key-file", "second-key-file", "strict-key"}

// reloader answers SIGHUP.
type reloader struct {
	command *cli.Context
	started *runConfig
	node    *daemon.Node
	level   *slog.LevelVar
	manager serviceManager
}

func (r reloader) serve(ctx context.Context, hangups <-chan os.Signal) {
	for {
		select {
		case <-hangups:
			r.manager.notify(sdReloading)
			outcome := r.reload(ctx)
			r.manager.notify(sdReady + "\nSTATUS=" + outcome)
		case <-ctx.Done():
			return
		}
	}
}

// reload judges all the settings, and the files that they name, before it applies
// any, so what it accepts would also start. It returns a line for "systemctl status".
func (r reloader) reload(ctx context.Context) (outcome string) {
	log, path := r.started.Logger, configPath(r.command)
	if path == "" && r.started.APITokenFile == "" && !isRegular(r.started.KeyFile) {
		log.Warn("there is nothing to reload; start the node with --config")
		return "there was nothing to reload"
	}
	cfg, err := loadRun(r.command, path)
	if err == nil {
		_, err = cfg.check(ctx)
	}
	if err == nil {
		err = r.node.SetAPIAccess(cfg.APITokenFile, cfg.APIHosts)
	}
	if err == nil && !opensOrCloses(r.started, cfg) {
		err = r.node.SetKeyFiles(ctx, cfg.Config)
	}
	if err != nil {
		log.Error("cannot reload; the node keeps its old settings", "error", err)
		return "the last reload failed, and the old settings stand; see the log"
	}

	outcome = "reloaded"
	r.level.Set(logLevels[cfg.logLevel])
	waiting := needRestart(r.started, cfg)
	if opensOrCloses(r.started, cfg) {
		waiting = append(waiting, "key-file")
	}
	if len(waiting) > 0 {
		log.Warn("some changes take effect only at a restart", "settings", waiting)
		outcome = "reloaded, but some changes need a restart; see the log"
	}
	if path == "" {
		log.Info("reloaded", "key_file", cfg.KeyFile, "api_token_file", cfg.APITokenFile)
		return outcome
	}

	for _, chosen := range cfg.choices {
		// The keys and the token are read again wherever their paths come from.
		if chosen.Source != "file" && slices.Contains(reloadable, chosen.Name) && !strings.HasSuffix(chosen.Name, "-file") {
			log.Warn("a "+chosen.Source+" beats the file, so a reload cannot change this setting", "setting", chosen.Name)
		}
	}
	if err := r.reloadTags(ctx, cfg); err != nil && ctx.Err() == nil {
		log.Warn("the node keeps its old tags", "error", err)
		outcome = "reloaded, but not the tags; see the log"
	}
	if err := r.node.SetPeers(ctx, cfg.Peers); ctx.Err() != nil {
		return "stopping"
	} else if err != nil {
		log.Warn("not every change of peers is made; the next reload tries again", "error", err)
		outcome = "reloaded, but a base edge could not be removed; see the log"
	}
	log.Info("reloaded", "config", path, "peers", len(cfg.Peers), "log_level", cfg.logLevel)
	return outcome
}

func (r reloader) reloadTags(ctx context.Context, cfg *runConfig) error {
	if r.started.NoMembers {
		return nil
	}
	return r.node.SetConfigTags(ctx, cfg.Tags)
}

// isRegular reports whether a file can be read twice, which a pipe cannot.
func isRegular(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

// opensOrCloses reports that the node would gain its first key, or lose its last.
func opensOrCloses(started, now *runConfig) bool {
	return (started.KeyFile == "") != (now.KeyFile == "")
}

// needRestart names the settings that differ and are not reloadable.
func needRestart(started, now *runConfig) (names []string) {
	before := started.settings()
	for i, s := range now.settings() {
		if s.value != before[i].value && !slices.Contains(reloadable, s.name) {
			names = append(names, s.name)
		}
	}
	return names
}

package cli

import (
	"context"
	"crypto/sha256"
	"log/slog"
	"os"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/healnode/healnode/daemon"
)

// reloadable are the settings that a running node takes up.
var reloadable = []string{"peer", "log-level", "api-token-file", "api-host"}

// reloader answers SIGHUP.
type reloader struct {
	command *cli.Context
	started *runConfig
	// key is the digest of the key file at the start.
	key     [sha256.Size]byte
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
	if path == "" && r.started.APITokenFile == "" && fileDigest(r.started.KeyFile) == r.key {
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
	if err != nil {
		log.Error("cannot reload; the node keeps its old settings", "error", err)
		return "the last reload failed, and the old settings stand; see the log"
	}

	outcome = "reloaded"
	r.level.Set(logLevels[cfg.logLevel])
	waiting := needRestart(r.started, cfg)
	if cfg.KeyFile == r.started.KeyFile && fileDigest(cfg.KeyFile) != r.key {
		waiting = append(waiting, "key-file")
	}
	if len(waiting) > 0 {
		log.Warn("some changes take effect only at a restart", "settings", waiting)
		outcome = "reloaded, but some changes need a restart; see the log"
	}
	if path == "" {
		log.Info("reloaded", "api_token_file", cfg.APITokenFile)
		return outcome
	}

	for _, chosen := range cfg.choices {
		// The token is read again wherever its path comes from.
		if chosen.Source != "file" && slices.Contains(reloadable, chosen.Name) && chosen.Name != "api-token-file" {
			log.Warn("a "+chosen.Source+" beats the file, so a reload cannot change this setting", "setting", chosen.Name)
		}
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

// fileDigest is zero unless path is a small regular file: reading a pipe would
// take the content away from the node.
func fileDigest(path string) (digest [sha256.Size]byte) {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || info.Size() > maxConfigFile {
		return digest
	}
	content, _ := os.ReadFile(path) // the node reports a file that cannot be read
	return sha256.Sum256(content)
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

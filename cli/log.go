package cli

import (
	"context"
	"io"
	"log/slog"
	"maps"
	"slices"

	golog "github.com/ipfs/go-log/v2"
	"github.com/libp2p/go-libp2p/gologshim"
	"github.com/urfave/cli/v2"
	"go.uber.org/zap/zapcore"
)

func (r *runConfig) newLogger(w io.Writer, level slog.Leveler) *slog.Logger {
	options := &slog.HandlerOptions{Level: level}
	if r.logFormat == "json" {
		return slog.New(slog.NewJSONHandler(w, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}

// loggedError is one that Main need not print.
type loggedError struct{ error }

func (e loggedError) Unwrap() error { return e.error }

// logFailure makes the error that ends run a line of the log, if that is JSON.
func logFailure(c *cli.Context, err error) error {
	if err == nil {
		return nil
	}
	// The format is read on its own, as the fault may lie in another setting or the file.
	cfg := defaultRunConfig()
	format := slices.DeleteFunc(cfg.settings(), func(s setting) bool { return s.name != "log-format" })
	if loadSettings(c, format...) != nil {
		_, _ = chooseSettings(c, "", format)
	}
	if cfg.logFormat != "json" {
		return err
	}
	cfg.newLogger(c.App.ErrWriter, slog.LevelError).Error("cannot run", "error", err)
	return loggedError{err}
}

// captureLibraryLogs sends to log what the process's libraries would write to
// standard error in formats of their own. There are three kinds: the standard
// loggers, libp2p's, and go-log, which the DHT uses. GOLOG_LOG_LEVEL still says how
// much the last two tell.
func captureLibraryLogs(log *slog.Logger) {
	slog.SetDefault(log)
	gologshim.SetDefaultHandler(libp2pHandler{log.Handler(), slog.LevelError})
	if golog.GetConfig().Stderr { // or else the user has sent it elsewhere
		golog.SetPrimaryCore(zapBridge{log.Handler()})
	}
}

// libp2pHandler filters by the level of the subsystem that the attribute "logger" names.
type libp2pHandler struct {
	slog.Handler
	level slog.Level
}

func (h libp2pHandler) Enabled(_ context.Context, level slog.Level) bool { return level >= h.level }

func (h libp2pHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	if i := slices.IndexFunc(attrs, func(a slog.Attr) bool { return a.Key == "logger" }); i >= 0 {
		h.level = gologshim.ConfigFromEnv().LevelForSystem(attrs[i].Value.String())
	}
	return libp2pHandler{h.Handler.WithAttrs(attrs), h.level}
}

func (h libp2pHandler) WithGroup(name string) slog.Handler {
	return libp2pHandler{h.Handler.WithGroup(name), h.level}
}

// zapBridge is a zapcore.Core that writes to a handler. go-log has applied its levels.
type zapBridge struct{ handler slog.Handler }

func (zapBridge) Enabled(zapcore.Level) bool { return true }
func (zapBridge) Sync() error                { return nil }

func (b zapBridge) With(fields []zapcore.Field) zapcore.Core {
	return zapBridge{b.handler.WithAttrs(zapAttrs(fields))}
}

func (b zapBridge) Check(entry zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	return checked.AddCore(entry, b)
}

func (b zapBridge) Write(entry zapcore.Entry, fields []zapcore.Field) error {
	// Both count from 0 for info: zap in steps of one, and slog of four.
	record := slog.NewRecord(entry.Time, min(4*slog.Level(entry.Level), slog.LevelError), entry.Message, 0)
	record.AddAttrs(slog.String("logger", entry.LoggerName))
	record.AddAttrs(zapAttrs(fields)...)
	return b.handler.Handle(context.Background(), record)
}

func zapAttrs(fields []zapcore.Field) (attrs []slog.Attr) {
	values := zapcore.NewMapObjectEncoder()
	for _, field := range fields {
		field.AddTo(values)
	}
	for _, key := range slices.Sorted(maps.Keys(values.Fields)) {
		attr := slog.Any(key, values.Fields[key])
		if key == slog.TimeKey || key == slog.LevelKey || key == slog.MessageKey {
			attr.Key += "_" // or a parser would take it for the line's own
		}
		attrs = append(attrs, attr)
	}
	return attrs
}

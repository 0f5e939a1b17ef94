package cli

import (
	"context"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/daemon"
)

func newRunCommand() *cobra.Command {
	var path string
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Run the daemon",
		Long: `Watch the subjects that a config names, and publish estimates and alerts.

SIGHUP reloads the config. SIGTERM or Ctrl-C finishes the messages in hand, saves
the state and exits; a second one exits at once.`,
		Example: `  ouwatch run
  ouwatch run --config /etc/ouwatch/config.toml`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return runDaemon(cmd, path) },
	}
	registerConfigFlag(cmd, &path)
	return cmd
}

func registerConfigFlag(cmd *cobra.Command, path *string) {
	cmd.Flags().StringVarP(path, "config", "c", "config.toml", "the config `file`")
	_ = cmd.MarkFlagFilename("config", "toml")
}

func runDaemon(cmd *cobra.Command, path string) error {
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)
	defer signal.Stop(hangUps)
	ctx, stop := untilInterrupted(cmd.Context())
	defer stop()

	cfg, err := config.Load(path)
	if err != nil {
		return usageError{err}
	}
	log := newLogger(cmd.ErrOrStderr(), cfg.Log)
	logWarnings(log, cfg)
	reloads, refusals := make(chan *config.Config), make(chan error)
	go reloadOn(ctx, hangUps, path, log, reloads, refusals)
	go paceCollector(ctx)
	return daemon.Run(ctx, cfg, daemon.Options{Log: log, Reload: reloads, Refused: refusals})
}

// untilInterrupted returns a context that ends at the first SIGINT or SIGTERM.
// The second has its usual effect.
func untilInterrupted(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}

func reloadOn(ctx context.Context, hangUps <-chan os.Signal, path string, log *slog.Logger, reloads chan<- *config.Config, refusals chan<- error) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-hangUps:
		}
		cfg, err := config.Load(path)
		if err != nil {
			select {
			case <-ctx.Done():
			case refusals <- err:
			}
			continue
		}
		logWarnings(log, cfg)
		select {
		case <-ctx.Done():
		case reloads <- cfg:
		}
	}
}

func logWarnings(log *slog.Logger, cfg *config.Config) {
	for _, warning := range cfg.Warnings {
		log.Warn("check the config", "doubt", warning)
	}
}

func newLogger(w io.Writer, cfg config.Log) *slog.Logger {
	var level slog.Level
	_ = level.UnmarshalText([]byte(cfg.Level)) // the config has checked it
	options := &slog.HandlerOptions{Level: level}
	if cfg.Format == "json" {
		return slog.New(slog.NewJSONHandler(w, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}

package cli

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/cli/publish/feed"
	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/config/starter"
	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/file"
)

type initFlags struct {
	input   inputFlags
	nats    natsFlags
	feed    feedFlags
	subject string
	config  string
	listen  time.Duration
}

func newInitCommand() *cobra.Command {
	var f initFlags
	cmd := &cobra.Command{
		Use:   "init [FILE...|URL] [--subject SUBJECT]",
		Short: "Write a config that fits a sample file or a live feed",
		Long: `Look at a sample file, or listen to a NATS subject or a WebSocket for a few seconds,
and write a commented config with the fields and the preset that fit. No file is
ever overwritten.`,
		Example: "  ouwatch init prices.csv\n  ouwatch init --subject 'accel.>' --url nats://plant:4222",
		RunE:    f.run,
	}
	flags := cmd.Flags()
	flags.StringVar(&f.subject, "subject", "", "the watch's `subject`, which is listened to if no FILE or URL is given")
	flags.StringVar(&f.config, "config", "config.toml", "the `file` to write, or - for standard output")
	flags.DurationVar(&f.listen, "listen", 5*time.Second, "the `duration` to listen for")
	flags.StringVar(&f.input.options.KeyColumn, "key-column", "", "the `column` that names each row's series (default: found)")
	f.feed.register(cmd)
	f.nats.register(cmd)
	f.input.register(cmd)
	return cmd
}

func (f *initFlags) run(cmd *cobra.Command, args []string) error {
	if len(args) == 0 && f.subject == "" {
		return usagef("init needs something to look at: give a sample FILE, a wss:// or mqtt:// address, or --subject to listen to")
	}
	if _, err := os.Lstat(f.config); err == nil && f.config != "-" {
		return f.exists()
	}
	w, err := f.study(cmd, args)
	if err != nil {
		return err
	}
	w.Subject = cmp.Or(f.subject, w.UsualSubject())
	w.Commands = f.commands(cmd, args, w)
	if len(args) == 0 || cmd.Flags().Changed("url") {
		w.Server = f.server()
	}
	text := w.Config()
	if err := checkStarter(text); err != nil {
		return usageError{err}
	}
	if err := f.write(cmd.OutOrStdout(), text); err != nil {
		return err
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "wrote %s: %s. Next:\n", output.Printable(f.config), output.Printable(w.Summary()))
	for _, command := range w.Commands {
		fmt.Fprintln(cmd.ErrOrStderr(), " ", output.Printable(command))
	}
	return nil
}

func (f *initFlags) exists() error {
	return usagef("%s exists, and init overwrites nothing: name another file with --config", output.Printable(f.config))
}

// study finds the watch that fits the source.
func (f *initFlags) study(cmd *cobra.Command, args []string) (*starter.Watch, error) {
	o := f.input.options
	if len(args) == 0 || feed.IsURL(args[0]) {
		heard, err := f.hear(cmd, args)
		if err != nil {
			return nil, err
		}
		w, err := starter.FromMessages(heard.messages, heard.span, o)
		return w, (&input{label: "the messages"}).explain(err)
	}
	var piped []byte // a sample is read twice
	if args[0] == "-" {
		var err error
		if piped, err = io.ReadAll(cmd.InOrStdin()); err != nil {
			return nil, err
		}
	}
	w, err := starter.FromFile(func(o file.Options) (*file.Reader, error) { return file.OpenAll(args, bytes.NewReader(piped), o) }, o)
	return w, (&input{label: output.Printable(args[0])}).explain(err)
}

// server returns the settings of the NATS server that was given, with no secret in them.
func (f *initFlags) server() [][2]string {
	c := f.nats.client
	if address, err := url.Parse(c.URL); err != nil || address.User != nil || strings.Contains(c.URL, "@") {
		c.URL = "${NATS_URL}"
	}
	settings := [][2]string{{"url", c.URL}}
	for _, s := range [][2]string{{"credentials", c.CredentialsFile}, {"nkey", c.NKeyFile}, {"tls_ca", c.CAFile}, {"tls_cert", c.CertFile}, {"tls_key", c.KeyFile}} {
		if path, err := filepath.Abs(s[1]); s[1] != "" && err == nil {
			settings = append(settings, [2]string{s[0], path})
		}
	}
	return settings
}

// commands returns the command lines that put the config to work.
func (f *initFlags) commands(cmd *cobra.Command, args []string, w *starter.Watch) []string {
	run := "ouwatch run"
	if f.config != "config.toml" && f.config != "-" {
		run += " --config " + shellWord(f.config)
	}
	if len(args) == 0 {
		return []string{run}
	}
	name, words := "feed", []string{"ouwatch publish"}
	if !feed.IsURL(args[0]) && args[0] != "-" {
		name = stream.EscapeSubject(strings.ReplaceAll(inputName(args), ".", "_"))
	}
	const mostFiles = 3
	if len(args) > mostFiles {
		args = []string{patternOf(args)}
	}
	for _, arg := range args {
		if address, err := url.Parse(arg); feed.IsURL(arg) && (err != nil || address.User != nil || address.RawQuery != "") {
			arg = "URL" // it may hold a key
		}
		words = append(words, shellWord(arg))
	}
	words = append(words, "--subject", shellWord(strings.NewReplacer("*", name, ">", name).Replace(w.Subject)))
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		switch flag.Name {
		case "subject", "config", "listen", "key-column", "url", "gain", "count-type": // the watch has them
		case "send":
			words = append(words, "--send …") // it too may hold a key
		case "topic":
			for _, topic := range f.feed.topics {
				words = append(words, "--topic", shellWord(topic))
			}
		case "column":
			words = append(words, "--column", shellWord(strings.Join(f.input.options.Columns, ",")))
		default:
			words = append(words, "--"+flag.Name+"="+shellWord(flag.Value.String()))
		}
	})
	return []string{run, strings.Join(words, " ")}
}

// patternOf returns a pattern with what the paths share at their start and their end.
func patternOf(paths []string) string {
	start, end := []rune(paths[0]), []rune(filepath.Base(paths[0]))
	for _, path := range paths {
		for !strings.HasPrefix(path, string(start)) {
			start = start[:len(start)-1]
		}
	}
	for _, path := range paths {
		for !strings.HasSuffix(strings.TrimPrefix(path, string(start)), string(end)) {
			end = end[1:]
		}
	}
	if filepath.Dir(string(start)+"*") != filepath.Dir(paths[0]) { // they lie in several folders
		return string(start) + "*"
	}
	return string(start) + "*" + string(end)
}

func shellWord(text string) string {
	if strings.Trim(strings.ToLower(text), "abcdefghijklmnopqrstuvwxyz0123456789_-+./:,%") == "" && text != "" {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

// checkStarter makes sure that run will take the config.
func checkStarter(text string) error {
	_, err := config.Parse([]byte(strings.ReplaceAll(text, "${NATS_URL}", "nats://localhost")))
	return err
}

func (f *initFlags) write(stdout io.Writer, text string) error {
	if f.config == "-" {
		_, err := io.WriteString(stdout, text)
		return err
	}
	out, err := os.OpenFile(f.config, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if errors.Is(err, fs.ErrExist) {
		return f.exists()
	} else if err != nil {
		return err
	}
	_, err = io.WriteString(out, text)
	return errors.Join(err, out.Close())
}

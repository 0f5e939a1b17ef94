package cli

import (
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ouwatch/ouwatch/internal/cli/publish"
)

// socketFlags are the flags of publish for a WebSocket.
type socketFlags struct {
	send    []string
	only    string
	silence time.Duration
}

func (f *socketFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringArrayVar(&f.send, "send", nil, "a `message` for the WebSocket after each connection, to subscribe; repeat it for several")
	flags.StringVar(&f.only, "only", "", "pass on only the WebSocket's messages that contain this `text`, and so no heartbeats")
	flags.DurationVar(&f.silence, "silence", 30*time.Second, "connect again after this `duration` with no message and no answer to a ping")
}

// checkSource refuses the flags that are for the other kind of source.
func checkSource(cmd *cobra.Command, isSocket bool) (err error) {
	const ofSockets, ofBoth = " send only silence ", " subject url creds nkey tlsca tlscert tlskey "
	if isSocket && cmd.Flags().NArg() > 1 {
		return usagef("publish takes one WebSocket: start another for each")
	}
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		switch name := " " + flag.Name + " "; {
		case strings.Contains(ofBoth, name):
		case isSocket && !strings.Contains(ofSockets, name):
			err = usagef("--%s is for a file: a WebSocket's messages are passed on as they come", flag.Name)
		case !isSocket && strings.Contains(ofSockets, name):
			err = usagef("--%s is for a WebSocket, whose address starts with wss:// or ws://", flag.Name)
		}
	})
	return err
}

func (f *publishFlags) runSocket(cmd *cobra.Command, address string) error {
	if f.socket.silence < time.Millisecond {
		return usagef("--silence %v is too short: give one such as 30s", f.socket.silence)
	}
	ctx, stop := untilInterrupted(cmd.Context())
	defer stop()
	job := publish.Socket{URL: address, Send: f.socket.send, Only: f.socket.only, Silence: f.socket.silence, Subject: f.subject, Stderr: cmd.ErrOrStderr()}
	return job.Run(ctx, f.connect)
}

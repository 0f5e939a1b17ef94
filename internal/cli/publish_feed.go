package cli

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ouwatch/ouwatch/internal/cli/publish"
	"github.com/ouwatch/ouwatch/internal/cli/publish/feed"
)

// feedFlags are the flags for a WebSocket or an MQTT broker.
type feedFlags struct {
	only    string
	silence time.Duration
	send    []string

	topics        []string
	clientID      string
	ca, cert, key string
}

func (f *feedFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.only, "only", "", "pass on only the feed's messages that contain this `text`, and so no heartbeats")
	flags.DurationVar(&f.silence, "silence", 30*time.Second, "connect again after this `duration` with no data; for MQTT, only if it is given")
	flags.StringArrayVar(&f.send, "send", nil, "a `message` for the WebSocket after each connection, to subscribe; repeat it for several")
	flags.StringArrayVar(&f.topics, "topic", nil, "an MQTT `topic`, which may have the wildcards + and #; repeat it for several")
	flags.StringVar(&f.clientID, "client-id", "", "the `name` of the MQTT session (default: made from the host's name, the topics and the subject)")
	flags.StringVar(&f.ca, "mqtt-ca", "", "a `file` with the authority that signed the MQTT broker's certificate")
	flags.StringVar(&f.cert, "mqtt-cert", "", "the certificate `file` to show the MQTT broker")
	flags.StringVar(&f.key, "mqtt-key", "", "the private key `file` of that certificate")
	cmd.MarkFlagsRequiredTogether("mqtt-cert", "mqtt-key")
}

// checkSource refuses the flags that are for another kind of source.
func checkSource(cmd *cobra.Command, source string) (err error) {
	if feed.IsURL(source) && cmd.Flags().NArg() > 1 {
		return usagef("publish takes one WebSocket or broker: start another for each")
	}
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		fits, kind := !feed.IsURL(source), "a file: a feed's messages are passed on as they come"
		switch flag.Name {
		case "subject", "url", "creds", "nkey", "tlsca", "tlscert", "tlskey":
			fits = true
		case "only", "silence":
			fits, kind = feed.IsURL(source), "a WebSocket or an MQTT broker, whose address starts with wss://, ws://, mqtts:// or mqtt://"
		case "send":
			fits, kind = feed.IsWebSocket(source), "a WebSocket, whose address starts with wss:// or ws://"
		case "topic", "client-id", "mqtt-ca", "mqtt-cert", "mqtt-key":
			fits, kind = feed.IsMQTT(source), "an MQTT broker, whose address starts with mqtts:// or mqtt://"
		}
		if !fits {
			err = usagef("--%s is for %s", flag.Name, kind)
		}
	})
	return err
}

// source returns the feed at an address. An MQTT session outlives its connection
// only if there is a subject to publish on.
func (f *feedFlags) source(cmd *cobra.Command, address, subject string) (feed.Source, error) {
	if f.silence < time.Millisecond {
		return nil, usagef("--silence %v is too short: give one such as 30s", f.silence)
	}
	if feed.IsWebSocket(address) {
		return &feed.WebSocket{URL: address, Send: f.send, Only: f.only, Silence: f.silence}, nil
	}
	m, err := feed.ParseMQTT(address, f.topics)
	if err == nil {
		err = m.UseCertificates(f.ca, f.cert, f.key)
	}
	if err != nil {
		return nil, usageError{err}
	}
	m.User, m.Password = cmp.Or(m.User, os.Getenv("MQTT_USERNAME")), cmp.Or(m.Password, os.Getenv("MQTT_PASSWORD"))
	if m.Only = f.only; cmd.Flags().Changed("silence") { // sensors may report once an hour
		m.Silence = f.silence
	}
	if subject != "" {
		host, _ := os.Hostname()
		sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %q", host, m.Topics, subject))
		m.ClientID = cmp.Or(f.clientID, fmt.Sprintf("ouwatch%x", sum[:8])) // every broker takes 23 letters and digits
	}
	return m, nil
}

func (f *publishFlags) runFeed(cmd *cobra.Command, address string) error {
	source, err := f.feed.source(cmd, address, f.subject)
	if err != nil {
		return err
	}
	ctx, stop := untilInterrupted(cmd.Context())
	defer stop()
	job := publish.Live{Source: source, Subject: f.subject, Stderr: cmd.ErrOrStderr()}
	return job.Run(ctx, f.connect)
}

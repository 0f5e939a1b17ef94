package cli

import (
	"cmp"
	"os"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/ouwatch/ouwatch/stream/broker"
)

// natsFlags are the flags of the commands that are NATS clients.
type natsFlags struct {
	client broker.Client
}

func (f *natsFlags) register(cmd *cobra.Command) {
	flags, c := cmd.Flags(), &f.client
	flags.StringVar(&c.URL, "url", "", "the NATS server's `address`, which may hold user:password@ or token@ (default $NATS_URL, or "+broker.DefaultURL+")")
	flags.StringVar(&c.CredentialsFile, "creds", "", "a NATS credentials `file`")
	flags.StringVar(&c.NKeyFile, "nkey", "", "a `file` with an nkey seed")
	flags.StringVar(&c.CAFile, "tlsca", "", "a `file` with the authority that signed the server's certificate")
	flags.StringVar(&c.CertFile, "tlscert", "", "the client's certificate `file`")
	flags.StringVar(&c.KeyFile, "tlskey", "", "the client's private key `file`")
	cmd.MarkFlagsRequiredTogether("tlscert", "tlskey")
}

func (f *natsFlags) connect(extra ...nats.Option) (*nats.Conn, error) {
	f.client.URL = cmp.Or(f.client.URL, os.Getenv("NATS_URL"), broker.DefaultURL)
	return f.client.Connect(extra...)
}

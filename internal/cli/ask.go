package cli

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/spf13/cobra"

	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/daemon/control"
)

// askFlags are the flags of the commands that send a request to running daemons.
type askFlags struct {
	natsFlags
	config string
}

func (f *askFlags) register(cmd *cobra.Command) {
	f.natsFlags.register(cmd)
	cmd.Flags().StringVarP(&f.config, "config", "c", "", "take the server's address and credentials from this config `file`")
	_ = cmd.MarkFlagFilename("config", "toml")
}

// useConfig fills in what the flags leave open.
func (f *askFlags) useConfig() error {
	if f.config == "" {
		return nil
	}
	c, err := config.LoadClient(f.config)
	if err != nil {
		return usageError{err}
	}
	flags := f.client
	c.URL, c.CAFile = cmp.Or(flags.URL, c.URL), cmp.Or(flags.CAFile, c.CAFile)
	c.CredentialsFile, c.NKeyFile = cmp.Or(flags.CredentialsFile, c.CredentialsFile), cmp.Or(flags.NKeyFile, c.NKeyFile)
	c.CertFile, c.KeyFile = cmp.Or(flags.CertFile, c.CertFile), cmp.Or(flags.KeyFile, c.KeyFile)
	f.client = c
	return nil
}

// ask sends a request to every daemon, and returns the answers of those that carried
// it out. Where there are several, most may not have what it names, which is no error.
func (f *askFlags) ask(cmd *cobra.Command, subject string, request any) (done []control.Answer, err error) {
	if err := f.useConfig(); err != nil {
		return nil, err
	}
	conn, err := f.connect()
	if err != nil {
		return nil, fmt.Errorf("%w (is ouwatch running, and is --url or --config right?)", err)
	}
	defer conn.Close()
	data, _ := json.Marshal(request) // it holds only text
	asker, err := control.NewAsker(conn)
	if err == nil {
		err = asker.Ask(subject, nil, data)
	}
	if err != nil {
		return nil, err
	}
	answers, err := asker.Answers(cmd.Context())
	if errors.Is(err, control.ErrUnanswered) {
		return nil, fmt.Errorf("%w: is it running on this server, and may both users use %s?", err, subject)
	}
	var missing error
	for _, a := range answers {
		switch a.Code {
		case http.StatusOK:
			done = append(done, a)
		case http.StatusNotFound:
			missing = errors.New(output.Printable(a.Error))
		default:
			err = errors.Join(err, errors.New(output.Printable(a.Error)))
		}
	}
	if err == nil && len(done) == 0 {
		err = missing
	}
	return done, err
}

// askAny is ask for a request that any one member of a cluster can carry out.
func (f *askFlags) askAny(cmd *cobra.Command, subject string, request any) ([]control.Answer, error) {
	done, err := f.ask(cmd, subject, request)
	if len(done) > 0 {
		return done, nil
	}
	return nil, err
}

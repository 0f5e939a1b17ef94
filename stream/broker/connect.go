// Package broker connects to NATS, and runs a NATS server inside the process.
package broker

import (
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/nats-io/nats.go"
)

// DefaultURL is where the embedded server listens unless told otherwise.
const DefaultURL = "nats://127.0.0.1:4222"

// Client says how to reach a NATS server. Only URL is required.
type Client struct {
	URL string // one address, or several with commas between them

	User, Password  string
	Token           string
	CredentialsFile string // a .creds file: a user's JWT and seed
	NKeyFile        string // a file that holds an nkey seed

	CAFile            string // who signed the server's certificate, if the system does not know them
	CertFile, KeyFile string // the client's certificate, for mutual TLS
}

// Connect opens a connection that, once made, reconnects for ever. It fails if
// the server is down, unless extra has [nats.RetryOnFailedConnect]. Its errors
// hold no secret.
func (c Client) Connect(extra ...nats.Option) (*nats.Conn, error) {
	opts, err := c.options()
	if err != nil {
		return nil, err
	}
	conn, err := nats.Connect(c.URL, append(opts, extra...)...)
	if errors.As(err, new(*url.Error)) { // its text quotes the URL, password and all
		return nil, fmt.Errorf("%s is not a NATS address: write it as %s", c, DefaultURL)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot connect to NATS at %s: %w", c, err)
	}
	return conn, nil
}

func (c Client) options() ([]nats.Option, error) {
	opts := []nats.Option{nats.Name("ouwatch"), nats.MaxReconnects(-1), nats.IgnoreAuthErrorAbort()}
	if c.User != "" {
		opts = append(opts, nats.UserInfo(c.User, c.Password))
	}
	if c.Token != "" {
		opts = append(opts, nats.Token(c.Token))
	}
	if c.CredentialsFile != "" {
		opts = append(opts, nats.UserCredentials(c.CredentialsFile))
	}
	if c.NKeyFile != "" {
		opt, err := nats.NkeyOptionFromSeed(c.NKeyFile)
		if err != nil {
			return nil, fmt.Errorf("cannot use the nkey seed file: %w", err)
		}
		opts = append(opts, opt)
	}
	if c.CAFile != "" {
		opts = append(opts, nats.RootCAs(c.CAFile))
	}
	if c.CertFile != "" {
		opts = append(opts, nats.ClientCert(c.CertFile, c.KeyFile))
	}
	return opts, nil
}

// String returns the addresses without the passwords and tokens that they hold.
func (c Client) String() string {
	var shown []string
	pending := "" // the scheme of an address whose password may hold a comma
	for rest := c.URL; rest != ""; {
		address, next, _ := strings.Cut(rest, ",")
		rest = next
		if scheme, host, ok := strings.Cut(strings.TrimSpace(address), "://"); ok {
			pending, address = scheme+"://", host
		}
		ahead, _, _ := strings.Cut(next, "://")
		if at := strings.LastIndexByte(address, '@'); at >= 0 {
			address = address[at+1:]
		} else if strings.Contains(ahead, "@") {
			continue
		}
		shown, pending = append(shown, pending+strings.TrimSpace(address)), ""
	}
	return strings.Join(shown, ",")
}

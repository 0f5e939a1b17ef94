package config

import (
	"fmt"
	"net"
	"net/netip"

	"github.com/ouwatch/ouwatch/stream/broker"
)

// LoadClient reads from a config file how a command reaches its daemon's NATS server.
// The secrets that the other tables name need not be at hand.
func LoadClient(path string) (broker.Client, error) {
	c, err := load(path, func(data []byte) (*Config, error) {
		return parse(data, func(*Config) error { return nil }, "http", "notify", "watch")
	})
	if err != nil {
		return broker.Client{}, err
	}
	n := c.NATS
	if n.URL != "" {
		return n.Client(), nil
	}
	host, port, err := net.SplitHostPort(n.Listen)
	if err != nil || port == "0" {
		return broker.Client{}, fmt.Errorf("%s: nats.listen = %q names no port: give --url in place of --config", path, n.Listen)
	}
	if ip, _ := netip.ParseAddr(host); host == "" || ip.IsUnspecified() {
		host = "localhost"
	}
	// The embedded server's own certificate is the one to trust.
	return broker.Client{URL: "nats://" + net.JoinHostPort(host, port), User: n.User, Password: n.Password, Token: n.Token, CAFile: n.TLSCert}, nil
}

package feed

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"slices"
	"strings"
)

// ParseMQTT reads an address such as mqtts://user:password@host/plant/+/accel,
// and adds further topics. Its errors hold no secret.
func ParseMQTT(address string, topics []string) (*MQTT, error) {
	// A # is a wildcard here, and starts no fragment.
	u, err := url.Parse(strings.ReplaceAll(address, "#", "%23"))
	if err != nil || u.Hostname() == "" || u.RawQuery != "" {
		return nil, errors.New("the broker's address is not a URL: write it like mqtt://host:1883/plant/+/accel")
	}
	m, port := &MQTT{User: u.User.Username(), Topics: slices.Clone(topics)}, "1883"
	if m.Password, _ = u.User.Password(); u.Scheme == "mqtts" {
		m.TLS, port = &tls.Config{MinVersion: tls.VersionTLS12}, "8883"
	}
	m.Address = net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), port))
	if topic := strings.TrimPrefix(u.Path, "/"); topic != "" {
		m.Topics = append(m.Topics, topic)
	}
	if len(m.Topics) == 0 {
		return nil, errors.New("name a topic, after the host or with --topic, such as 'plant/+/accel' or 'plant/#'")
	}
	for _, topic := range m.Topics {
		if !isFilter(topic) {
			return nil, fmt.Errorf("the topic %q is not valid: + stands for one whole level, and # for the last ones", topic)
		}
	}
	slices.Sort(m.Topics)
	m.Topics = slices.Compact(m.Topics)
	return m, nil
}

func isFilter(topic string) bool {
	levels := strings.Split(topic, "/")
	for i, level := range levels {
		if strings.ContainsAny(level, "+#\x00") && level != "+" && (level != "#" || i < len(levels)-1) {
			return false
		}
	}
	return topic != ""
}

// UseCertificates takes the files of the authority to trust, and of the client's
// own certificate and key. Any may be empty.
func (m *MQTT) UseCertificates(authority, certificate, key string) error {
	if m.TLS == nil && authority+certificate != "" {
		return errors.New("certificates are for an address that starts with mqtts://")
	}
	if authority != "" {
		pem, err := os.ReadFile(authority)
		if err != nil {
			return err
		}
		if m.TLS.RootCAs = x509.NewCertPool(); !m.TLS.RootCAs.AppendCertsFromPEM(pem) {
			return fmt.Errorf("%s has no certificate in PEM", authority)
		}
	}
	if certificate != "" {
		pair, err := tls.LoadX509KeyPair(certificate, key)
		if err != nil {
			return fmt.Errorf("the client's certificate: %w", err)
		}
		m.TLS.Certificates = []tls.Certificate{pair}
	}
	return nil
}

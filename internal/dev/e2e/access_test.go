//go:build unix

package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"
)

const secret = `s3cret"\$`

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func writeFile(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "file")
	Check(t, os.WriteFile(path, data, 0o600))
	return path
}

// certificate returns the files of a self-signed certificate for loopback.
func certificate(t *testing.T) (cert, key string) {
	private := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	der := must(x509.CreateCertificate(rand.Reader, template, template, private.Public(), private))
	return writeFile(t, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})),
		writeFile(t, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(private))}))
}

// operator returns the config of a server that checks JWTs, and a user's credentials.
func operator(t *testing.T) (server, credentials string) {
	op, account, user := must(nkeys.CreateOperator()), must(nkeys.CreateAccount()), must(nkeys.CreateUser())
	id := func(k nkeys.KeyPair) string { return must(k.PublicKey()) }
	server = fmt.Sprintf("operator: %q\nresolver: MEMORY\nresolver_preload: { %s: %q }\n",
		must(jwt.NewOperatorClaims(id(op)).Encode(op)), id(account), must(jwt.NewAccountClaims(id(account)).Encode(op)))
	return server, writeFile(t, must(jwt.FormatUserConfig(must(jwt.NewUserClaims(id(user)).Encode(account)), must(user.Seed()))))
}

func TestWaysIntoNATS(t *testing.T) {
	t.Parallel()
	cert, key := certificate(t)
	nkey := must(nkeys.CreateUser())
	jwtServer, credentials := operator(t)
	for name, way := range map[string][2]string{
		"token":       {"authorization { token: '" + secret + "' }", `token = "${SECRET}"`},
		"password":    {"authorization { user: u, password: '" + secret + "' }", "user = 'u'\npassword = '${SECRET}'"},
		"nkey":        {"authorization { users: [{nkey: " + must(nkey.PublicKey()) + "}] }", fmt.Sprintf("nkey = %q", writeFile(t, must(nkey.Seed())))},
		"credentials": {jwtServer, fmt.Sprintf("credentials = %q", credentials)},
		"mutual TLS": {
			fmt.Sprintf("tls { cert_file: %[1]q, key_file: %[2]q, ca_file: %[1]q, verify: true }", cert, key),
			fmt.Sprintf("tls_ca = %[1]q\ntls_cert = %[1]q\ntls_key = %[2]q", cert, key),
		},
	} {
		t.Run(name, func(t *testing.T) {
			url := NewNATS(t, way[0]).Start().URL
			d := NewDaemonOn(t, url, "log.level = 'debug'\n"+coreWatch+"[nats]\n"+way[1]).Start("SECRET=" + secret)
			_, metrics := d.Get("/metrics")
			_, page := d.Get("/")
			d.Stop()
			wrong := NewDaemonOn(t, strings.Replace(url, "//", "//me:s3cret@", 1), coreWatch).Launch()
			refused(t, wrong.Process, 1, "check the credentials")
			if all := d.Stderr.String() + wrong.Stderr.String() + metrics + page; strings.Contains(all, "s3cret") {
				t.Errorf("the secret shows in %s", all)
			}
		})
	}
}

func TestNarrowPermissions(t *testing.T) {
	t.Parallel()
	url := NewNATS(t, JetStream+`authorization { users: [{user: u, password: p,
		permissions: {publish: "ouwatch.>", subscribe: ["ticks.>", "_INBOX.>"]}},
		{user: js, password: p, permissions: {publish: ["ouwatch.>", "$JS.>", "$KV.>", "$O.>"], subscribe: ["ticks.>", "_INBOX.>"]}}] }`).Start().URL
	for range 2 { // what docs/operations.md lists is enough to save and to restore
		NewDaemonOn(t, strings.Replace(url, "//", "//js:p@", 1), "[cluster]\npartitions = 2\n"+coreWatch+"durable = true").Start().stopQuietly(t)
	}
	url = strings.Replace(url, "//", "//u:p@", 1)
	forbidden := NewDaemonOn(t, url, strings.Replace(coreWatch, "ticks", "others", 1)).Launch()
	NewDaemonOn(t, url, coreWatch).Start().WaitLog("running from memory")
	refused(t, forbidden.Process, 1, "allow it on the server")
}

func TestGuardedListeners(t *testing.T) {
	t.Parallel()
	cert, key := certificate(t)
	access, mqttAddress := fmt.Sprintf("token = '${SECRET}'\ntls_cert = %q\ntls_key = %q\n", cert, key), FreeAddress(t)
	d := NewDaemon(t, `[[watch]]
name = "w"
subject = "accel.*"
value = ["x", "y"]
magnitude = true
[http]
`+access+"[nats]\n"+access+fmt.Sprintf("mqtt_listen = %q\n", mqttAddress)).Launch("SECRET=" + secret)
	d.WaitLog("msg=ready")
	trust := &tls.Config{RootCAs: x509.NewCertPool()}
	trust.RootCAs.AppendCertsFromPEM(must(os.ReadFile(cert)))

	client := http.Client{Transport: &http.Transport{TLSClientConfig: trust.Clone(), DisableKeepAlives: true}}
	for _, try := range []struct {
		path, authorization string
		status              int
	}{
		{"/readyz", "", 200}, {"/healthz", "", 200}, {"/metrics", "", 401}, {"/", "", 401}, {"/api/v1/", "", 401},
		{"/metrics", "Bearer wrong", 401}, {"/metrics", "Bearer " + secret, 200},
	} {
		request := must(http.NewRequest(http.MethodGet, strings.Replace(d.HTTP, "http", "https", 1)+try.path, nil))
		request.Header.Set("Authorization", try.authorization)
		response, err := client.Do(request)
		Check(t, err)
		if response.Body.Close(); response.StatusCode != try.status {
			t.Errorf("%v: got %d", try, response.StatusCode)
		}
	}
	if _, err := nats.Connect(d.NATS, nats.RootCAs(cert)); err == nil {
		t.Error("a NATS client got in without the token")
	}

	out := Record(t, Connect(t, d.NATS, nats.RootCAs(cert), nats.Token(secret)))
	device := mqtt.NewClient(mqtt.NewClientOptions().AddBroker("tls://" + mqttAddress).SetTLSConfig(trust).SetUsername("pump").SetPassword(secret))
	connected := device.Connect()
	connected.Wait()
	Check(t, connected.Error())
	defer device.Disconnect(0)
	for i := range 200 {
		device.Publish("accel/pump7", 1, false, fmt.Sprintf(`{"x":%d,"y":%d}`, i*i%17, i*i%29)).Wait()
	}
	for _, m := range out.Wait("estimate", 3) {
		if m.Seq != 200 || !strings.Contains("pump7.x pump7.y pump7.magnitude", m.Series) {
			t.Errorf("from MQTT came %s", m.JSON)
		}
	}
}

func (d *Daemon) stopQuietly(t *testing.T) {
	if d.Stop(); d.Stderr.Has("cannot") {
		t.Error("something failed")
	}
}

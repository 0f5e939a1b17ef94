//go:build unix

package e2e

import (
	"crypto/sha512"
	"encoding/base64"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"testing"

	paho "github.com/eclipse/paho.mqtt.golang"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

// mosquitto is a plant's broker, which keeps its sessions through restarts. Its
// sensors use a plain port, and ouwatch one with TLS, a certificate and a password.
type mosquitto struct {
	*Process
	t                     *testing.T
	config, plain, secure string
	cert, key             string
}

func newMosquitto(t *testing.T) *mosquitto {
	dir := t.TempDir()
	m := &mosquitto{t: t, config: filepath.Join(dir, "mosquitto.conf"), plain: FreeAddress(t), secure: FreeAddress(t)}
	m.cert, m.key = certificate(t)
	const salt = "twelve bytes"
	sum := sha512.Sum512([]byte("sesame" + salt))
	passwords := "ann:$6$" + base64.StdEncoding.EncodeToString([]byte(salt)) + "$" + base64.StdEncoding.EncodeToString(sum[:]) + "\n"
	Check(t, os.WriteFile(filepath.Join(dir, "passwords"), []byte(passwords), 0o600))
	listener := func(address string) string {
		host, port, _ := net.SplitHostPort(address)
		return "listener " + port + " " + host
	}
	Check(t, os.WriteFile(m.config, []byte(strings.Join([]string{
		"user " + must(user.Current()).Username, "persistence true", "persistence_location " + dir + "/",
		"allow_anonymous true", "password_file " + dir + "/passwords", listener(m.plain), listener(m.secure),
		"cafile " + m.cert, "certfile " + m.cert, "keyfile " + m.key, "require_certificate true", "",
	}, "\n")), 0o600))
	return m.start()
}

func (m *mosquitto) start() *mosquitto {
	m.Process = Start(m.t, exec.Command(testenv.Program(m.t, "mosquitto"), "-c", m.config))
	m.WaitLog(" running")
	return m
}

// send publishes readings for two pumps in turn, and waits until the broker has them.
func (m *mosquitto) send(from, to int) {
	sensor := paho.NewClient(paho.NewClientOptions().AddBroker("tcp://" + m.plain).SetAutoReconnect(false))
	await := func(token paho.Token) {
		token.Wait()
		Check(m.t, token.Error())
	}
	await(sensor.Connect())
	defer sensor.Disconnect(0)
	for i := from; i < to; i++ {
		await(sensor.Publish(fmt.Sprintf("plant/pump %d/accel", i%2), 1, i == 0, fmt.Sprintf(`{"value":%d}`, i))) // the first is retained
	}
}

const durableSensors = "[[watch]]\nname = \"w\"\nsubject = \"sensors.>\"\ndurable = true\n"

func TestMQTTLosesNothingThroughRestarts(t *testing.T) {
	t.Parallel()
	broker, d := newMosquitto(t), NewDaemon(t, durableSensors).Start()
	start := func() *Process {
		cmd := Command(t, "publish", "mqtts://ann@"+broker.secure+"/plant/+/accel", "--subject", "sensors", "--url", d.NATS,
			"--mqtt-ca", broker.cert, "--mqtt-cert", broker.cert, "--mqtt-key", broker.key)
		cmd.Env = append(os.Environ(), "MQTT_PASSWORD=sesame")
		p := Start(t, cmd)
		p.WaitLog("connected to")
		return p
	}
	stores := func(n int) {
		Eventually(t, fmt.Sprint(n, " are stored"), func() bool { return len(stored(t, d.NATS, "sensors.>")) >= n })
	}
	publish := start()
	broker.send(0, 50)
	stores(50)

	publish.Stop() // the broker keeps what comes meanwhile, even through its own restart
	broker.send(50, 100)
	broker.Stop()
	broker.start()
	publish = start()
	stores(100)

	broker.Stop() // under a running publish
	broker.start().send(100, 150)
	stores(150)

	d.Stop() // under a running publish
	broker.send(150, 200)
	d.Start()
	stores(200)

	d.Stop() // what NATS has not stored is not acknowledged, and so outlives a kill
	waits := strings.Count(publish.Stderr.String(), "waiting for NATS")
	broker.send(200, 250)
	publish.Until("it waits", func() bool { return strings.Count(publish.Stderr.String(), "waiting for NATS") > waits })
	publish.Kill()
	d.Start()
	publish = start()
	stores(250)
	publish.Stop()

	for i, got := range stored(t, d.NATS, "sensors.>") {
		if want := fmt.Sprintf(`sensors.plant.pump%%20%d.accel {"value":%d}`, i%2, i); got != want {
			t.Fatalf("message %d is %s", i, got)
		}
	}
}

func TestMQTTRefusalsAreNamed(t *testing.T) {
	t.Parallel()
	broker, d := newMosquitto(t), NewDaemon(t, durableSensors).Start()
	for want, args := range map[string][]string{
		"MQTT_PASSWORD": {"mqtt://ann:guess@" + broker.plain + "/a"},
		"--mqtt-ca":     {"mqtts://" + broker.secure + "/a"},
	} {
		p := Start(t, Command(t, append([]string{"publish", "--subject", "sensors.a", "--url", d.NATS}, args...)...))
		if p.Wait() != 1 || !p.Stderr.Has(want) || p.Stderr.Has("guess") {
			t.Errorf("%s gives %s", args, p.Stderr.String())
		}
	}
}

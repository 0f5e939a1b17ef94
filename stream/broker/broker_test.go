package broker_test

import (
	"log/slog"
	"strings"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"github.com/ouwatch/ouwatch/internal/dev/e2e"
	"github.com/ouwatch/ouwatch/stream/broker"
)

func start(t *testing.T, o broker.ServerOptions) *broker.Server {
	t.Helper()
	o.Listen = "127.0.0.1:0"
	if o.Dir == "" {
		o.Dir = t.TempDir()
	}
	s, err := broker.Start(o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

func TestStartRefusesWhatIsTaken(t *testing.T) {
	dir := t.TempDir()
	first := start(t, broker.ServerOptions{Dir: dir})
	port := strings.TrimPrefix(first.URL(), "nats://")
	for want, o := range map[string]broker.ServerOptions{
		"in use by another ouwatch": {Listen: "127.0.0.1:0", Dir: dir},
		"listen tcp " + port:        {Listen: port, Dir: t.TempDir()},
		port:                        {Listen: "127.0.0.1:0", MQTTListen: port, Dir: t.TempDir()},
		"host:port":                 {Listen: "4222", Dir: t.TempDir()},
	} {
		if _, err := broker.Start(o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	first.Close()
	start(t, broker.ServerOptions{Dir: dir})
}

func TestMQTTReachesNATS(t *testing.T) {
	s := start(t, broker.ServerOptions{MQTTListen: "127.0.0.1:0", User: "u", Password: "p"})
	conn, err := s.Connect()
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	sub, _ := conn.SubscribeSync("acc.>")
	conn.Flush()

	opts := mqtt.NewClientOptions().AddBroker("tcp://" + s.MQTTAddr()).SetProtocolVersion(4)
	if token := mqtt.NewClient(opts).Connect(); token.Wait() && token.Error() == nil {
		t.Error("an MQTT client with no password got in")
	}
	device := mqtt.NewClient(opts.SetUsername("u").SetPassword("p"))
	if token := device.Connect(); token.Wait() && token.Error() != nil {
		t.Fatal(token.Error())
	}
	defer device.Disconnect(0)
	device.Publish("acc/pump7", 1, false, "1.5").Wait()
	msg, err := sub.NextMsg(time.Minute)
	if err != nil || msg.Subject != "acc.pump7" || string(msg.Data) != "1.5" {
		t.Fatalf("got %v, %v", msg, err)
	}
}

func TestMQTTTopicWithASpaceIsExplained(t *testing.T) {
	var log e2e.Buffer
	s := start(t, broker.ServerOptions{MQTTListen: "127.0.0.1:0", Log: slog.New(slog.NewTextHandler(&log, nil))})
	device := mqtt.NewClient(mqtt.NewClientOptions().AddBroker("tcp://" + s.MQTTAddr()).SetClientID("pump7").SetAutoReconnect(false))
	if token := device.Connect(); token.Wait() && token.Error() != nil {
		t.Fatal(token.Error())
	}
	defer device.Disconnect(0)
	device.Publish("acc/pump 7", 0, false, "1.5").Wait()
	e2e.Eventually(t, "the log names the cause and the device", func() bool { return log.Has("its topic has a space") && log.Has("pump7") })
}

func TestErrorsHoldNoSecret(t *testing.T) {
	host := strings.TrimPrefix(start(t, broker.ServerOptions{Token: "right"}).URL(), "nats://")
	for _, url := range []string{"nats://s3cret@" + host, "nats://u:s3cret@" + host, "nats://u:s3cret%zz@" + host} {
		_, err := broker.Client{URL: url}.Connect()
		if err == nil || strings.Contains(err.Error(), "s3cret") || !strings.Contains(err.Error(), host) {
			t.Errorf("%s: got %v", url, err)
		}
	}
	for url, want := range map[string]string{
		"nats://u:p@a:1, tls://tok@b:2": "nats://a:1,tls://b:2",
		"nats://u:p,q@a:1,nats://b:2":   "nats://a:1,nats://b:2",
		"a:1,b:2":                       "a:1,b:2",
	} {
		if got := (broker.Client{URL: url}).String(); got != want {
			t.Errorf("%s is shown as %s, want %s", url, got, want)
		}
	}
}

package feed

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cespare/xxhash/v2"
	paho "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"
)

// MQTT is a [Source] that subscribes to a broker, with MQTT 3.1.1 at QoS 1.
type MQTT struct {
	Address        string      // host:port
	TLS            *tls.Config // nil for none
	User, Password string
	Topics         []string // filters, which may have the wildcards + and #
	// ClientID names the session, in which the broker keeps messages while the
	// client is away. With none, the session ends with the connection.
	ClientID string
	Only     string        // the text that a message must contain to be passed on
	Silence  time.Duration // how long there may be no data before it subscribes again; 0 for any time
}

const (
	keepAlive    = 30 * time.Second // a dead connection is found within half as long again
	replyTimeout = 30 * time.Second
	lastAcksTime = 500 // milliseconds, for the acknowledgements that are on their way
)

// TakesAcks is true.
func (*MQTT) TakesAcks() bool { return true }

// mqttRun is one Run of an MQTT source.
type mqttRun struct {
	*MQTT
	Sink
	subscribed bool // on some connection

	mu     sync.Mutex // an old connection's last message may meet the new one's first
	ended  bool
	recent [recentMessages]uint64
}

// recentMessages is more than a broker has unacknowledged: Mosquitto allows 20.
const recentMessages = 1024

// Run is [Source.Run].
func (m *MQTT) Run(ctx context.Context, sink Sink) error {
	r := &mqttRun{MQTT: m, Sink: sink}
	defer func() { // Paho may still be calling its handler
		r.mu.Lock()
		defer r.mu.Unlock()
		r.ended = true
	}()
	return keepConnected(ctx, m.Address, r.Say, func() error { return r.session(ctx) })
}

func (r *mqttRun) options() *paho.ClientOptions {
	const version311 = 4
	scheme := "tcp://"
	if r.TLS != nil {
		scheme = "tls://"
	}
	return paho.NewClientOptions().AddBroker(scheme + r.Address).SetTLSConfig(r.TLS).SetProtocolVersion(version311).
		SetUsername(r.User).SetPassword(r.Password).SetClientID(r.ClientID).SetCleanSession(r.ClientID == "").
		SetKeepAlive(keepAlive).SetConnectTimeout(replyTimeout).SetAutoReconnect(false).SetAutoAckDisabled(true)
}

func (r *mqttRun) session(ctx context.Context) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	period := cmp.Or(r.Silence, math.MaxInt64)
	silence := watchSilence(period, stop)
	defer silence.Stop()
	var wantsRetained atomic.Bool
	// Messages that were kept for the session come before any subscription is made.
	client := paho.NewClient(r.options().
		SetConnectionLostHandler(func(_ paho.Client, err error) { stop(err) }).
		SetDefaultPublishHandler(func(_ paho.Client, m paho.Message) {
			if m.Retained() && !wantsRetained.Load() || !bytes.Contains(m.Payload(), []byte(r.Only)) {
				m.Ack()
				return
			}
			silence.Reset(period)
			if err := r.pass(m); err != nil {
				stop(fatal{err})
			}
		}))
	connecting := client.Connect().(*paho.ConnectToken)
	defer client.Disconnect(lastAcksTime)
	if err := await(ctx, connecting); err != nil {
		return r.explainRefusal(err)
	}
	// Each subscription brings the retained messages again, which are news only once.
	wantsRetained.Store(!r.subscribed && !connecting.SessionPresent())
	if err := r.subscribe(ctx, client); err != nil {
		return err
	}
	switch {
	case connecting.SessionPresent():
		r.Say(fmt.Sprintf("connected to %s, which has kept the session %s", r.Address, r.ClientID))
	case r.subscribed:
		r.Say(fmt.Sprintf("reconnected to %s, which has lost the session: messages of the time between are missing", r.Address))
	default:
		r.Say(strings.TrimSpace(fmt.Sprintf("connected to %s, in a new session %s", r.Address, r.ClientID)))
	}
	r.subscribed = true
	<-ctx.Done()
	return context.Cause(ctx)
}

func await(ctx context.Context, token paho.Token) error {
	select {
	case <-token.Done():
		return token.Error()
	case <-time.After(replyTimeout):
		return errors.New("the broker does not answer")
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// explainRefusal says whether a failure to connect is worth another try.
func (r *mqttRun) explainRefusal(err error) error {
	var advice string
	alert, _ := errors.AsType[*net.OpError](err)
	switch {
	case errors.Is(err, packets.ErrorRefusedNotAuthorised), errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword):
		advice = "check the user and the password, which may be in $MQTT_USERNAME and $MQTT_PASSWORD"
	case errors.Is(err, packets.ErrorRefusedIDRejected):
		advice = "give another --client-id"
	case errors.As(err, new(*tls.CertificateVerificationError)):
		advice = "give the authority that signed its certificate with --mqtt-ca"
	case alert != nil && alert.Op == "remote error":
		advice = "check --mqtt-cert and --mqtt-key"
	case errors.Is(err, io.EOF):
		err = fmt.Errorf("%w (is the port one for mqtt:// or for mqtts://?)", err)
	}
	if advice == "" || r.subscribed {
		return unreached{error: err}
	}
	return fatal{fmt.Errorf("cannot connect to the MQTT broker at %s: %w: %s", r.Address, err, advice)}
}

func (r *mqttRun) subscribe(ctx context.Context, client paho.Client) error {
	const atLeastOnce, refused = 1, 0x80
	filters := map[string]byte{}
	for _, topic := range r.Topics {
		filters[topic] = atLeastOnce
	}
	token := client.SubscribeMultiple(filters, nil)
	if err := await(ctx, token); err != nil {
		return err
	}
	for topic, granted := range token.(*paho.SubscribeToken).Result() {
		switch err := fmt.Errorf("the broker refuses the subscription to %q: check the user's rights", topic); {
		case granted == refused && r.subscribed:
			return err
		case granted == refused:
			return fatal{err}
		case granted < atLeastOnce:
			r.Say(fmt.Sprintf("the broker grants %q only QoS 0, so it sends nothing again", topic))
		}
	}
	return nil
}

// pass hands on a message, and marks one that comes again because its
// acknowledgement was lost with a connection.
func (r *mqttRun) pass(m paho.Message) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.ended {
		return nil
	}
	out := Message{Data: m.Payload()}
	if len(r.Topics) > 1 || strings.ContainsAny(r.Topics[0], "+#") {
		out.Topic = strings.Join(strings.FieldsFunc(m.Topic(), func(c rune) bool { return c == '/' }), ".")
	}
	if m.Qos() > 0 {
		sum, seen := xxhash.Sum64(m.Payload())^xxhash.Sum64String(m.Topic())^uint64(m.MessageID()), &r.recent[m.MessageID()%recentMessages]
		out.Ack, out.Again, *seen = m.Ack, m.Duplicate() && *seen == sum, sum
	}
	return r.Message(out)
}

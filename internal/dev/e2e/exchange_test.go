//go:build unix

package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coder/websocket"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

// exchange behaves as one exchange's documentation describes its trade feed.
type exchange struct {
	name, symbol string
	subscription string   // what the client's first message must contain
	greetings    []string // the answer to it
	heartbeat    string   // empty: a ping, which must be answered
	trade        func(id int, price string, at time.Time) string
	// again gives what follows the greetings: the latest of the trades so far.
	again func(trades []string) []string
}

var exchanges = []exchange{{
	name: "binance", symbol: "BTCUSDT", subscription: `"SUBSCRIBE"`, greetings: []string{`{"result":null,"id":1}`},
	trade: func(id int, price string, at time.Time) string {
		return fmt.Sprintf(`{"e":"trade","E":%d,"s":"BTCUSDT","t":%d,"p":%q,"q":"0.01","T":%d,"m":true,"M":true}`, at.UnixMilli()+2, id, price, at.UnixMilli())
	},
	again: func([]string) []string { return nil },
}, {
	name: "coinbase", symbol: "BTC-USD", subscription: `"matches"`,
	greetings: []string{`{"type":"subscriptions","channels":[{"name":"matches","product_ids":["BTC-USD"]}]}`},
	heartbeat: `{"type":"heartbeat","sequence":90,"last_trade_id":20,"product_id":"BTC-USD","time":"2024-01-02T00:00:00.464459Z"}`,
	trade: func(id int, price string, at time.Time) string {
		return fmt.Sprintf(`{"type":"match","trade_id":%d,"sequence":%d,"time":%q,"product_id":"BTC-USD","size":"0.01","price":%q,"side":"sell"}`,
			id, 3*id, at.Format(time.RFC3339Nano), price)
	},
	again: func(trades []string) []string {
		return []string{strings.Replace(trades[len(trades)-1], `"match"`, `"last_match"`, 1)}
	},
}, {
	name: "kraken", symbol: "BTC/USD", subscription: `"trade"`,
	greetings: []string{`{"channel":"status","type":"update","data":[{"api_version":"v2","system":"online"}]}`,
		`{"method":"subscribe","result":{"channel":"trade","snapshot":true,"symbol":"BTC/USD"},"success":true}`},
	heartbeat: `{"channel":"heartbeat"}`,
	trade: func(id int, price string, at time.Time) string {
		return fmt.Sprintf(`{"channel":"trade","type":"update","data":[{"symbol":"BTC/USD","side":"buy","price":%s,"qty":0.01,"ord_type":"market","trade_id":%d,"timestamp":%q}]}`,
			price, id, at.Format(time.RFC3339Nano))
	},
	again: func(trades []string) []string {
		var last []string
		for _, trade := range trades[max(0, len(trades)-50):] {
			last = append(last, trade[strings.Index(trade, "[")+1:len(trade)-len("]}")])
		}
		return []string{`{"channel":"trade","type":"snapshot","data":[` + strings.Join(last, ",") + `]}`}
	},
}}

// serve gives each batch of trades on a connection of its own. It ends the first
// with a close frame and the second with none, and keeps the last open.
func (x *exchange) serve(t *testing.T, batches ...[]string) (url string) {
	var connections atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		conn, err := websocket.Accept(w, r, nil)
		if err != nil {
			return
		}
		defer func() { _ = conn.CloseNow() }()
		ctx := t.Context()
		if _, first, err := conn.Read(ctx); err != nil || !strings.Contains(string(first), x.subscription) {
			t.Errorf("%s was first sent %s, %v", x.name, first, err)
			return
		}
		closed, n := conn.CloseRead(ctx), min(int(connections.Add(1)), len(batches))-1
		messages := x.greetings
		if n > 0 {
			messages = append(messages[:len(messages):len(messages)], x.again(batches[n-1])...)
		}
		for _, message := range append(messages[:len(messages):len(messages)], batches[n]...) {
			_ = conn.Write(ctx, websocket.MessageText, []byte(message)) // a loss shows in the counts
		}
		if x.heartbeat != "" {
			_ = conn.Write(ctx, websocket.MessageText, []byte(x.heartbeat))
		}
		if conn.Ping(ctx) != nil { // so a client that does not answer gets no further batch
			return
		}
		switch n {
		case len(batches) - 1:
			<-closed.Done()
		case 0:
			_ = conn.Close(websocket.StatusGoingAway, "24 hours are up")
		}
	}))
	t.Cleanup(server.Close)
	return "ws" + strings.TrimPrefix(server.URL, "http")
}

// shipped returns an exchange's config, and the arguments of the publish command
// in its comments, with the stand-in's address in place of the exchange's.
func (x *exchange) shipped(t *testing.T, url string) (config string, publish []string) {
	text, err := os.ReadFile(filepath.Join(testenv.Root(), "deploy", "feeds", x.name+".toml"))
	Check(t, err)
	words := regexp.MustCompile(`publish wss://\S+ --subject (\S+) --only '(.*)' --send '(.*)'`).FindStringSubmatch(string(text))
	return string(text), []string{"publish", url, "--subject", words[1], "--only", words[2], "--send", words[3]}
}

// trades returns a trade for each price, a minute apart, starting at a number of minutes.
func (x *exchange) trades(from int, prices []string) (messages []string) {
	for i, price := range prices {
		messages = append(messages, x.trade(1000+from+i, price, minute(from+i)))
	}
	return messages
}

func minute(n int) time.Time { return time.Date(2024, 1, 2, 0, n, 30, 0, time.UTC) }

func TestExchangeFeeds(t *testing.T) {
	t.Parallel()
	for _, x := range exchanges {
		t.Run(x.name, func(t *testing.T) {
			t.Parallel()
			trades := x.trades(0, Prices(182))
			config, publish := x.shipped(t, x.serve(t, trades[:60], trades[60:120], trades[120:]))
			d := NewDaemon(t, config).Start()
			live := Record(t, Connect(t, d.NATS))
			feed := Start(t, Command(t, append(publish, "--url", d.NATS)...))

			// Trades a minute apart are bars, so none waits for another. The first has no return.
			d.WaitMetric(float64(len(trades)-1), "ouwatch_samples_total")
			if got := live.Wait("estimate", 1)[0].Series; got != x.symbol {
				t.Errorf("the series is %q", got)
			}
			repeats := map[string]float64{"coinbase": 2, "kraken": 100}[x.name]
			if all, repeated := d.Metric("ouwatch_dropped_total"), d.Metric("ouwatch_dropped_total", `reason="repeated"`); all != repeats || repeated != repeats {
				t.Errorf("%v readings were dropped, %v as repeats; want %v", all, repeated, repeats)
			}
			feed.Stop()
			if log := feed.Stderr.String(); strings.Count(log, "the feed was away for") != 2 || !strings.Contains(log, "24 hours are up") {
				t.Errorf("publish said:\n%s", log)
			}
		})
	}
}

func TestInitListensToAFeed(t *testing.T) {
	t.Parallel()
	for i, want := range [][]string{{"p", "s", "t"}, {"price", "product_id", "trade_id"}, {"data.price", "data.symbol", "data.trade_id"}} {
		x := exchanges[i]
		url := x.serve(t, x.trades(0, Prices(2000))) // enough to end the listening
		config := Run(t, "init", url, "--send", x.subscription, "--config", "-", "--listen", "1m")
		for _, line := range []string{`preset = "returns"`, `value = "` + want[0] + `"`, `key = "` + want[1] + `"`, `id = "` + want[2] + `"`, "\ntime = "} {
			if !strings.Contains(config, line) {
				t.Errorf("%s: no %s in:\n%s", x.name, line, config)
			}
		}
	}
}

//go:build unix

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

const bookWatch = `
[[watch]]
name = "coins"
subject = "ticks.>"
time = "time"
preset = "book"
books = { desk = %s }
durable = true
`

// fallOfTheCoins returns five coins' prices for the two days up to their fall of 21 January 2022.
func fallOfTheCoins(t *testing.T) (ticks []Tick) {
	const file = "market/binance22_5m_2022.csv.gz"
	times, symbols, prices := testenv.Text(t, file, "time"), testenv.Text(t, file, "symbol"), testenv.Text(t, file, "price")
	for i, at := range times {
		if "2022-01-19T04" <= at && at < "2022-01-21T04" && slices.Contains([]string{"ADA", "BTC", "DOT", "ETH", "SOL"}, symbols[i]) {
			ticks = append(ticks, Tick{"ticks." + symbols[i], fmt.Sprintf(`{"time":%q,"value":%s}`, at, prices[i])})
		}
	}
	return ticks
}

func TestABookThroughKillNine(t *testing.T) {
	t.Parallel()
	sameThroughKills(t, fmt.Sprintf(bookWatch, "{ BTC = 250000, ETH = -100000 }"), fallOfTheCoins(t), "shock")
}

func TestAReloadReadsThePositionsAgain(t *testing.T) {
	t.Parallel()
	ticks, path := fallOfTheCoins(t)[:1000], filepath.Join(t.TempDir(), "desk.csv")
	Check(t, os.WriteFile(path, []byte("symbol,value\nBTC,1000\n"), 0o600))
	d := NewDaemon(t, fmt.Sprintf(bookWatch, fmt.Sprintf("%q", path))).Start()
	conn := Connect(t, d.NATS)
	holds := func(symbol string) func() bool {
		return func() bool {
			_, body := d.Get("/api/v1/estimates/coins/~desk")
			return strings.Contains(body, "var99") && strings.Contains(body, symbol)
		}
	}
	Publish(t, conn, ticks[:995]...)
	d.Until("the book has a forecast", holds("BTC"))
	d.Until("nothing is waiting", func() bool { return d.Metric("ouwatch_lag_messages") == 0 })
	Check(t, os.WriteFile(path, []byte("symbol,value\nSOL,5000\n"), 0o600))
	d.Signal(syscall.SIGHUP)
	d.Until("the new book has one, without another price", holds("SOL"))
}

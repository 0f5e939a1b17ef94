package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

func TestEveryExportFitsAsItsColumnAlone(t *testing.T) {
	// Each export's column, and where it lies.
	type place struct {
		column, delimiter string
		skip, index       int
	}
	exports := map[string]place{
		"binance_futures_klines_algousdt.csv":     {"close", ",", 1, 4},
		"binance_spot_klines_noheader_adabtc.csv": {"5", ",", 0, 4},
		"cryptodatadownload_adausdt_daily.csv":    {"close", ",", 2, 6},
		"histdata_eurusd_m1.csv":                  {"5", ";", 0, 4},
		"lobster_messages_aapl.csv":               {"5", ",", 0, 4},
		"metatrader5_eurusd_m30.csv":              {"close", "\t", 1, 5},
		"phyphox_comma.csv":                       {"x", ",", 1, 1},
		"phyphox_semicolon.csv":                   {"x", ";", 1, 1},
		"physics_toolbox.csv":                     {"gfx", ",", 2, 1},
		"sensor_logger.csv":                       {"x", ",", 1, 4},
		"yahoo_daily_nvda.csv":                    {"close", ",", 1, 4},
		"yfinance_multirow_aapl.csv":              {"close", ",", 3, 1},
	}
	for name, at := range exports {
		path := testenv.Data(t, "exports/"+name)
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		var alone []string
		for _, line := range strings.Split(strings.TrimSuffix(string(text), "\n"), "\n")[at.skip:] {
			alone = append(alone, strings.Split(line, at.delimiter)[at.index])
		}
		if strings.HasPrefix(name, "cryptodata") {
			slices.Reverse(alone)
		}
		got := fitted(t, "", "--transform diff --column "+at.column, path)
		want := fitted(t, strings.Join(alone, "\n"), "--transform diff", "-")
		if got.N != len(alone)-1 || fmt.Sprint(got.Models, got.Dependence) != fmt.Sprint(want.Models, want.Dependence) {
			t.Errorf("%s has %d rows:\n got %+v\nwant %+v", name, len(alone), got, want)
		}
	}
}

func TestInputIsReportedOnStandardError(t *testing.T) {
	text, err := os.ReadFile(filepath.Join(testenv.Root(), "stream", "file", "testdata", "accel.csv"))
	if err != nil {
		t.Fatal(err)
	}
	out := succeed(t, "Run 7\n"+string(text)+"9,\x1b[2J,1,1\n", "fit - --column x")
	mentions(t, out.stderr, `standard input: values from "X (m/s^2)" (column 2); times from "Time (s)" (column 1), as seconds`,
		"skipped 1 line above the data (line 1)", `not_a_number (line 243): "x" is "\x1b[2J"`)
}

func TestInputFaultsSetTheExitStatus(t *testing.T) {
	for _, c := range []struct {
		stdin, line, want string
		status            int
	}{
		{"x,y\n1.5,2\n", "fit -", "choose with --column", 2},
		{"1\n", "fit - --timezone Mars", "Mars", 2},
		{"date,v\n01/02/2024,1\n", "fit -", "--time-format", 1},
		{"time,x,y\n1,,1\n2,,2\n", "fit - --column x", "no row has a readable value", 1},
		{"", "fit no-such-file.csv", "no-such-file.csv: ", 1},
		{"", "fit " + t.TempDir(), "folder or archive has no files", 1},
	} {
		out := invoke(t, c.stdin, c.line)
		if mentions(t, out.stderr, c.want); out.status != c.status {
			t.Errorf("%s: status %d, want %d", c.line, out.status, c.status)
		}
	}
}

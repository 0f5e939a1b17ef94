package file_test

import (
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"
	_ "time/tzdata"

	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/file"
	"github.com/ouwatch/ouwatch/stream/payload"
)

type options = file.Options

func columns(names ...string) options { return options{Columns: names} }

// read returns all the readings of a text, and all the notes.
func read(in io.Reader, o options) ([]stream.Reading, string, error) {
	r, err := file.NewReader(in, o)
	if err != nil {
		return nil, "", err
	}
	defer r.Close()
	var readings []stream.Reading
	for err == nil {
		readings, err = r.Next(readings)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return readings, strings.Join(append(r.Notes(), r.Skipped()...), "\n"), err
}

// show writes each reading as key:field=value@time, or with reason#line for a
// bad value. Times in 1970 are in seconds.
func show(readings []stream.Reading) string {
	var out []string
	for _, r := range readings {
		text := strconv.FormatFloat(r.Value, 'f', -1, 64)
		switch at := time.Unix(0, r.Time).UTC(); {
		case r.Drop != "":
			text = fmt.Sprintf("%s#%d", r.Drop, r.Line)
		case r.HasTime && at.Year() == 1970:
			text += "@" + strconv.FormatFloat(float64(r.Time)/1e9, 'f', -1, 64)
		case r.HasTime:
			text += "@" + strings.TrimSuffix(at.Format("2006-01-02T15:04:05.999999999"), "T00:00:00")
		}
		if r.Field != "" {
			text = r.Field + "=" + text
		}
		if r.Key != "" {
			text = r.Key + ":" + text
		}
		out = append(out, text)
	}
	return strings.Join(out, " ")
}

var files = []struct {
	name    string
	options options
	text    string
	want    string
}{
	{"numbers alone", options{}, "1.5\n2\n-3e0", "1.5 2 -3"},
	{"one row", options{}, "1.5", "1.5"},
	{"counting numbers", options{}, "1\n2\n3\n4\n5\n6\n", "1 2 3 4 5 6"},
	{"a column called time", options{}, "time\n1.5\n2.5\n", "1.5 2.5"},
	{"a bad first value", options{}, "NaN\n1.5\nabc\n2\n", "nan#1 1.5 not_a_number#3 2"},
	{"bad values", options{}, "t,v\n0,1\n1,\n2,NaN\n3,-inf\n4,n/a\n5,#DIV/0!\n6\n7,1,2\nx,1\n,1\n9,\"1\n10,2\n",
		"1@0 null#3 nan#4 infinite#5 null#6 not_a_number#7 missing_field#8 malformed#9 bad_time#10 bad_time#11 malformed#12 2@10"},
	{"a bad first row", options{}, "time,v\n0,oops\n1,2\n2,3\n", "not_a_number#2 2@1 3@2"},
	{"a row that lost a cell", columns("x"), "time,x,y\n0,1,2\n1,1,2\n2,1,2\n3,1,2\n4,2\n", "1@0 1@1 1@2 1@3 malformed#6"},
	{"rows that leave out empty cells", columns("x"), "time,x,y\n0,1,2\n1,1\n2,1,2\n3,1\n", "1@0 1@1 1@2 1@3"},
	{"several columns", options{Columns: []string{"X", "3"}, Magnitude: true}, "time,x,y\n0,3,4\n1,,4\nsoon,1,1\n",
		"X=3@0 y=4@0 magnitude=5@0 X=null#3 y=4@1 bad_time#4"},
	{"a key", options{KeyColumn: "symbol"}, "symbol,v\nBRK.B,1\n\"A, \"\"B\"\"\",2\n,3\n", `BRK.B:1 A, "B":2 bad_key#4`},
	{"a key by its name", options{}, "time,ticker,v\n0,A,1\n1,B,2\n", "A:1@0 B:2@1"},
	{"a slip is no series", options{}, "symbol,v\nacme,1\n" + strings.Repeat("ACME,1\n", 19), strings.Repeat("1 ", 19) + "1"},
	{"no key", options{KeyColumn: "none"}, "time,ticker,v\n0,A,1\n1,B,2\n", "1@0 2@1"},
	{"a key that shares the times", options{}, "time,room,v\n0,a,1\n0,b,2\n1,a,3\n1,b,4\n2,a,5\n2,b,6\n", "a:1@0 b:2@0 a:3@1 b:4@1 a:5@2 b:6@2"},
	{"a key that starts the times again", options{}, "unit_id,time,v\n7,0,1\n7,1,2\n7,2,3\n8,0,4\n8,1,5\n8,2,6\n", "7:1@0 7:2@1 7:3@2 8:4@0 8:5@1 8:6@2"},
	{"keys that are each newest first", options{}, "symbol,time,v\nA,1,2\nA,0,1\nB,1,4\nB,0,3\n", "B:3@0 B:4@1 A:1@0 A:2@1"},
	{"a label is no key", options{}, "time,side,v\n0,buy,1\n1,sell,2\n1,sell,3\n2,buy,4\n2,buy,5\n3,sell,6\n", "1@0 2@1 3@1 4@2 5@2 6@3"},
	{"a value called sensor", options{}, "time,sensor\n0,5\n1,6\n", "5@0 6@1"},
	{"a gain", options{Gain: 0.5, Rate: 1}, "4\n-2\n", "2@0 -1@1"},
	{"snapshots", options{Rate: 10, Snapshot: file.Snapshot{Samples: 2, Period: time.Minute}}, "1\n2\nx\n4\n5\n", "1@0 2@0.1 not_a_number#3 4@60.1 5@120"},
	{"snapshots whose times start again", options{Snapshot: file.Snapshot{Samples: 2, Period: time.Minute}}, "time,v\n0,1\n0.5,2\n0,3\n0.5,4\n", "1@0 2@0.5 3@60 4@60.5"},
	{"raw samples", options{SampleFormat: "int16be", Rate: 2, Columns: []string{"a", "b"}}, "\x00\x01\x00\x02\xff\xff\x01\x00", "a=1@0 b=2@0 a=-1@0.5 b=256@0.5"},
	{"base64 blocks with no time", options{SampleFormat: "int8", Rate: 2, Columns: []string{"x"}}, `{"x":"AQI="}` + "\n" + `{"x":"AwQ="}`, "1@0 2@0.5 3@1 4@1.5"},
	{"line breaks in quotes", options{}, "note,v\n\"a\n7,7\nb\",1\n5\" pipe,2\n\"c\",3\n", "1 2 3"},
	{"a stray quote", options{}, "note,v\na,1\n\"b,2\nc,3\n\"d\",4\n", "1 malformed#3 3 4"},

	{"numpy's header", columns("y"), "# made today\n# t x y\n0.0e+00 1.0e+00 2.0e+00\n5.0e-01 3.0e+00 4.0e+00\n", "2@0 4@0.5"},
	{"aligned columns", columns("y"), "Run 7\n  Time (s)   X (g)   Y (g)\n  0.0   1.5   2.5\n  0.5   3.5\n  1.0   3.5   4.5\n", "2.5@0 missing_field#4 4.5@1"},
	{"aligned names with spaces", columns("adj close"), "Date        Adj Close  Day Volume\n2024-01-02  1.5        10\n", "1.5@2024-01-02"},
	{"spaces within times", columns("v"), "time v\n2024-01-02 3:00:00 PM 1.5\n2024-01-02 4:00:00 PM 2.5\n", "1.5@2024-01-02T15:00:00 2.5@2024-01-02T16:00:00"},
	{"R's row names", columns("b"), "\"a\" \"b\"\n\"1\" 1.5 2.5\n\"2\" 3.5 4.5\n", "2.5 4.5"},
	{"pandas' index", options{}, ",price\n0,1.5\n1,2.5\n", "1.5 2.5"},
	{"pandas' nameless series", options{}, ",0\n0,1.5\n1,2.5\n", "1.5 2.5"},
	{"pandas' dates", options{}, ",price\n2024-01-02,1.5\n", "1.5@2024-01-02"},
	{"numbers for names", columns("3"), "time,101,102\n0,1.5,2.5\n1,1.5,3.5\n", "2.5@0 3.5@1"},
	{"a hash for a name", columns("b"), "#,a,b\n1,1.5,2.5\n2,1.5,3.5\n", "2.5 3.5"},
	{"details above", options{}, "[Header]\nDevice,Phone\nRate,100\n7,8\n\ntime,v\ns,g\n0,1.5\n1,2.5\n2,3\n3,4\n", "1.5@0 2.5@1 3@2 4@3"},
	{"a padded title and no header", columns("2"), "Report,\n2024-01-02,1.5\n2024-01-03,2.5\n", "1.5@2024-01-02 2.5@2024-01-03"},
	{"a label before the names", columns("x"), ";Gain, low\n;Headers, time,x,y\n0.5,1,2\n1.5,3,4\n;shutdown\n", "1@0.5 3@1.5"},
	{"a label with no mark", columns("x"), "Logger7,time,x,y\n0.5,1,2\n1.5,3,4\n", "1@0.5 3@1.5"},
	{"a label in a comment", columns("x"), "# Columns: time,x,y\n0.5,1,2\n1.5,3,4\n", "1@0.5 3@1.5"},
	{"a label before spaced names", columns("x"), "#Fields: time x y\n0.5 1 2\n1.5 3 4\n", "1@0.5 3@1.5"},
	{"a label in a comment's own cell", columns("x"), "#names,x,y\n1.5,2.5\n3.5,4.5\n", "1.5 3.5"},
	{"a last column that is left out", columns("x"), "time,x,note\n0.5,1\n1.5,3\n", "1@0.5 3@1.5"},
	{"a title and --header", options{Columns: []string{"3"}, Header: "none"}, "Pump, run A\n1,2,3\n4,5,6\n", "3 6"},
	{"a given header", options{Columns: []string{"2020"}, Header: "1"}, "2019,2020\n5,6\n", "6"},
	{"two tickers", columns("close msft"), "Price,Close,Close\nTicker,AAPL,MSFT\nDate,,\n2024-01-02,1,2\n", "2@2024-01-02"},
	{"joined files", options{}, "\ufefftime,v\n0,1\n\ufefftime,v\n1,2\n", "1@0 2@1"},
	{"totals", options{}, "name,v\na,1\nb,2\nTotal,3\n", "1 2"},
	{"a ticker like a total", options{}, "date,name,v\n2024-01-02,A,1\n2024-01-02,SUM,2\nTotal,,3\n", "1@2024-01-02 2@2024-01-02"},
	{"pipes", options{}, "| time | v |\n|---|---|\n| 0 | 1.5 |\n| 1 | 2.5 |\n", "1.5@0 2.5@1"},
	{"a declared delimiter", options{}, "sep=^\ntime^v\n0^1.5\n", "1.5@0"},
	{"case decides", columns("P"), "p,P\n1,2\n", "2"},
	{"close is not adj close", columns("close"), "Adj Close,Close (USD)\n1,2\n", "2"},
	{"two names in one", columns("close"), "Date,Close/Last\n01/31/2024,$184.40\n", "184.4@2024-01-31"},
	{"a time among the details", columns("2"), "Time\t10:11:12\nOperator\tnone given\n\nX_Value\tv\n0\t1,25\n1\t1,35\n2\t1,5\n", "1.25 1.35 1.5"},
	{"a date that is not the time", options{}, "expiry,v\n2024-06-21,1\n2024-06-21,2\n", "1 2"},
	{"a code page", options{Columns: []string{"цена"}, Encoding: "windows-1251"}, "a;\xd6\xe5\xed\xe0\n1;2\n", "2"},

	{"decimal commas", options{}, "time;v\n0,5;1.234,5\n1;1.234\n2;1.5\n3;2,5\n4;3,5\n5;4,5\n", "1234.5@0.5 1234@1 not_a_number#4 2.5@3 3.5@4 4.5@5"},
	{"one column of decimal commas", options{}, "v\n1,5\n2\n-0,25\n", "1.5 2 -0.25"},
	{"decimal commas and no header", options{Decimal: "comma"}, "1,5\n0,25\n", "1.5 0.25"},
	{"quoted decimal commas", options{}, "time,v\n\"0,5\",\"1,25\"\n", "1.25@0.5"},
	{"a neighbour settles the mark", columns("size"), "price,size\n1.5,\"1,200\"\n", "1200"},
	{"a given mark", options{Decimal: "point"}, "v\n\"1,200\"\n", "1200"},
	{"three decimals", options{}, "time;v\n0;1.234\n1;2.345\n", "1.234@0 2.345@1"},
	{"money", options{}, "v\n$1.50\n\"-$1,200.5\"\n(2.5)\n3.5-\n−4\n1'000.5\n\"1,23,456.5\"\n5%\n1.5D+01\n1.5K\n\"12,34.5\"\n",
		"1.5 -1200.5 -2.5 -3.5 -4 1000.5 123456.5 5 15 not_a_number#11 not_a_number#12"},
	{"units in cells", options{}, "time,x (g)\n0,1.5 g\n1,2.5 g\n2,3 kg\n", "1.5@0 2.5@1 not_a_number#4"},

	{"a later date settles the order", options{}, "date,v\n01/02/2024,1\n13/02/2024,2\n", "1@2024-02-01 2@2024-02-13"},
	{"short years", options{}, "date,v\n1/2/24,1\n1/31/24,2\n", "1@2024-01-02 2@2024-01-31"},
	{"a given order", options{TimeFormat: "mdy"}, "date,v\n01/02/2024,1\n01/03/2024,1\n13/02/2024,2\n", "1@2024-01-02 1@2024-01-03 bad_time#4"},
	{"a given pattern", options{TimeFormat: "%Hh%M %d.%m.%Y"}, "when,v\n10h30 01.02.2024,1\n", "1@2024-02-01T10:30:00"},
	{"a zone", options{Timezone: "America/New_York"}, "time,v\n2023-11-05 01:30,1\n2023-11-05 01:00,2\n2023-11-05 01:30,3\n2023-11-05 02:00,4\n",
		"1@2023-11-05T05:30:00 2@2023-11-05T06:00:00 3@2023-11-05T06:30:00 4@2023-11-05T07:00:00"},
	{"date and time as digits", options{}, "<DATE>,<TIME>,<CLOSE>\n20240102,93000,1\n20240102,100000,2\n", "1@2024-01-02T09:30:00 2@2024-01-02T10:00:00"},
	{"date and time with no header", options{}, "NIFTY,20240102,09:15,1.5\nNIFTY,20240102,09:16,2.5\n", "1.5@2024-01-02T09:15:00 2.5@2024-01-02T09:16:00"},
	{"year, month and day", options{}, "Year,Month,Day,v\n2024,1,2,1\n", "1@2024-01-02"},
	{"years", options{}, "year,v\n1871,1\n1872,2\n", "1@1871-01-01 2@1872-01-01"},
	{"months", options{}, "date,v\n192607,1\n192608,2\n", "1@1926-07-01 2@1926-08-01"},
	{"nameless months", options{}, ",v\n192607,1\n192608,2\n192609,3\n", "1@1926-07-01 2@1926-08-01 3@1926-09-01"},
	{"spreadsheet days", options{}, "Date,v\n45293,1\n45293.5,2\n", "1@2024-01-02 2@2024-01-02T12:00:00"},
	{"past midnight", options{}, "time,v\n23:59:58,1\n23:59:59,1\n00:00:01,2\n", "1@86398 1@86399 2@86401"},
	{"a unit in the header", options{}, "time_ms,v\n0,1\n20,2\n", "1@0 2@0.02"},
	{"a unit under the header", options{}, "time,v\nmin,g\n0,1\n1.5,2\n", "1@0 2@90"},
	{"milliseconds through 1970", options{}, "time,v\n-31536000000,1\n86400000,2\n31536000000,3\n", "1@1969-01-01 2@86400 3@1971-01-01"},
	{"a change of unit", options{}, "time,v\n1735603200000,1\n1735689600000000,2\n1735776000000000,3\n", "1@2024-12-31 2@2025-01-01 3@2025-01-02"},
	{"a stray number among dates", options{}, "date,v\n2024-01-02,1\n2024-01-03,1\n2024,2\n", "1@2024-01-02 1@2024-01-03 bad_time#4"},
	{"t is a temperature", columns("v"), "t,v\n20,1\n22,2\n19,3\n", "1 2 3"},
	{"a latency is a value", options{}, "time,response_time\n0,5\n1,3\n2,4\n", "5@0 3@1 4@2"},
	{"a falling value with a time's name", options{}, "time,response_time\n0,5\n1,4\n2,3\n", "5@0 4@1 3@2"},
	{"the finer times", options{}, "date,ts,v\n2024-01-02,1704153600,1\n2024-01-02,1704153601,2\n2024-01-02,1704153602,3\n",
		"1@2024-01-02 2@2024-01-02T00:00:01 3@2024-01-02T00:00:02"},
	{"serial numbers are no times", columns("2"), "3200000000,1\n3200000001,1\n3200000002,1\n3200000003,1\n3200000004,2\n", "1 1 1 1 2"},
	{"ids as large as epoch times", columns("2"), "1500000001,1,1704153600000\n1500000005,2,1704153600000\n1500000006,3,1704153600000\n1500000008,4,1704153600000\n1500000009,5,1704153601000\n",
		"1@2024-01-02 2@2024-01-02 3@2024-01-02 4@2024-01-02 5@2024-01-02T00:00:01"},
	{"ids beside seconds", columns("2"), "1500000001,1,1704153600\n1500000002,2,1704153603\n1500000003,3,1704153605\n", "1@2024-01-02 2@2024-01-02T00:00:03 3@2024-01-02T00:00:05"},
	{"ids saved as floats", columns("2"), "3200000000.0,1,1704153600000.0\n3200000001.0,2,1704153600400.0\n3200000002.0,3,1704153601000.0\n",
		"1@2024-01-02 2@2024-01-02T00:00:00.4 3@2024-01-02T00:00:01"},
	{"ids with thousands separators", columns("2"), "3.200.000.000;1,5;1.704.153.600.000;a\n3.200.000.001;2;1.704.153.601.000;b\n3.200.000.002;3;1.704.153.603.000;a\n",
		"1.5@2024-01-02 2@2024-01-02T00:00:01 3@2024-01-02T00:00:03"},
	{"seconds that count up are no row numbers", options{}, "0.0,7\n1.0,8\n2.0,7\n3.0,9\n4.0,7\n", "7@0 8@1 7@2 9@3 7@4"},
	{"a numbered sensor", options{}, "sensor_id,time,v\n7,0,1\n8,1,2\n7,2,3\n", "7:1@0 8:2@1 7:3@2"},
	{"a bar's start", columns("c"), "start,c\n1704153660,2\n1704153600,1\n", "1@2024-01-02 2@2024-01-02T00:01:00"},
	{"an id that is no bar's start", columns("c"), "id,c\n1704153601,2\n1704153600,1\n", "2 1"},
	{"a label, and a column added later", columns("Ax"), ";Headers,time,Ax,Note\n0.5,7,,ok\n1.5,8,,ok\n", "7@0.5 8@1.5"},
	{"MATLAB's days", options{TimeFormat: "matlab"}, "time,v\n739253.5,1\n", "1@2024-01-02T12:00:00"},
	{"a rate is no value", options{}, `{"time":1,"rate":10,"x":[1,2]}` + "\n" + `{"time":2,"rate":10,"x":[3]}`, "1@1 2@1.1 3@2"},
	{"base64 is found", options{SampleFormat: "float64le"}, strings.Repeat(`{"time":1,"rate":1,"volts":3,"x":"`+strings.Repeat("A", 43)+`="}`+"\n", 2),
		"0@1 0@2 0@3 0@4 0@1 0@2 0@3 0@4"},
	{"t is a trade's id", columns("p"), `{"t":12345,"p":"1","T":1704153600000}` + "\n" + `{"t":12346,"p":"2","T":1704153601000}`, "1@2024-01-02 2@2024-01-02T00:00:01"},
	{"a given time column", options{TimeColumn: "b", Columns: []string{"v"}}, "time,b,v\n1,7,1\n", "1@7"},
	{"a rate", options{Rate: 4}, "v\n1\nx\n\n3\n", "1@0 not_a_number#3 3@0.5"},
	{"no times", options{TimeColumn: "none"}, "time,v\n2,1\n1,2\n", "1 2"},
	{"newest first", options{}, "date,v\n2024-01-03,3\n2024-01-02,x\n2024-01-01,1\n", "1@2024-01-01 not_a_number#3 3@2024-01-03"},

	{"JSON lines", options{}, "{\"t\":0,\"v\":\"1.5\"}\n{\"v\":2,\"t\":1}\n{\"t\":2}\n{\"t\":3,\"v\":null}\n{\"t\":\n", "1.5@0 2@1 missing_field#3 null#4 malformed#5"},
	{"JSON lines from mid-line", options{}, "1,2]}\n{\"v\":1}\n{\"v\":2}\n", "malformed#1 1 2"},
	{"a JSON array", options{}, `[{"time":0,"a":{"v":1}},{"time":1,"a":{"v":2},"s":"]}\""}]`, "1@0 2@1"},
	{"a JSON array of numbers", options{}, "[1.5, 2,\n null]", "1.5 2 null#2"},
	{"a JSON array of rows", options{}, "[[1704153600000,1.5],\n[1704240000000,2.5]]\n", "1.5@2024-01-02 2.5@2024-01-03"},
	{"JSON lines of rows", options{}, "[1704153600000,1.5]\n[1704240000000,2.5]\n", "1.5@2024-01-02 2.5@2024-01-03"},
	{"indented JSON objects", options{}, "{\n \"v\": 1\n}\n{\n \"v\": 2\n}\n", "1 2"},
	{"JSON blocks", columns("x"), `{"time":1,"rate":10,"x":[1,2]}` + "\n" + `{"time":2,"rate":10,"x":[]}` + "\n" + `{"time":3,"rate":10,"x":[3]}`, "1@1 2@1.1 3@3"},
	{"JSON trades", options{}, `{"data":[{"ts":1,"p":1},{"ts":2,"p":2}]}` + "\n" + `{"data":[{"ts":3,"p":3}]}`, "1@1 2@2 3@3"},
	{"a JSON element", columns("acc.1"), `{"time":1,"acc":[1,2,3]}`, "2@1"},
}

func TestRead(t *testing.T) {
	for _, c := range files {
		for _, in := range []io.Reader{strings.NewReader(c.text), iotest.OneByteReader(strings.NewReader(c.text))} {
			readings, notes, err := read(in, c.options)
			if got := show(readings); got != c.want || err != nil {
				t.Errorf("%s:\n got %s\nwant %s\n%v\n%s", c.name, got, c.want, err, notes)
				break
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct {
		options  options
		text     string
		want     string
		isOption bool
	}{
		{options{}, " \n", "empty", false},
		{options{}, "time,v\n", "no rows of numbers", false},
		{options{}, "date\n2024-01-02\n", "no column has values", false},
		{options{}, "PK\x03\x04", "Excel", false},
		{options{}, "RIFF\x00\x01\x00\x00\x02\n1\x00\x00\x00", "not text", false},
		{options{}, "\x1f\x8b\x08", "gzip", false},
		{options{}, strings.Repeat("1.5,", 30000), "a row of its own", false},
		{options{}, "[1,2,3", "cut short", false},
		{options{MaxLine: 10}, "1\n2\n12345678901234\n", "line 3 is longer than 10 bytes", false},
		{options{}, "date,v\n01/02/2024,1\n02/02/2024,2\n", `line 2: the time "01/02/2024" could have the day or the month first: set --time-format`, false},
		{options{}, "date,v\n13/02/2024,1\n02/14/2024,2\n", "line 3: the time \"02/14/2024\" has its day and month in another order", false},
		{options{}, "date,v\n13.02.24,1\n", "two-digit year", false},
		{options{}, "time,v\nnoon,1\ndusk,2\n", `line 2: the time "noon" is not in a known form`, false},
		{options{}, "time,v\n2024-01-02 10:00 IST,1\n", "--timezone", false},
		{options{}, "v\n\"1,200\"\n\"2,500\"\n", `line 2: "1,200" in "v" (column 1) could have a decimal mark or a thousands separator`, false},
		{options{}, "time;v\n0;987\n1;1.234\n", "--decimal", false},
		{options{}, "time;v\n0;1,5\n1;1.5\n", "both decimal points and decimal commas", false},
		{columns("1"), "1,5\n0,25\n", "two columns or one number", false},
		{columns("v"), "date,v\n2024-01-02,1,234.5\n", "line 1 has 2 names, but line 2 has 3 cells", false},
		{options{}, "time,x,y\n0,1,2\n", "choose with --column, by name or number:\n   2  \"x\"  starts with \"1\"\n   3  \"y\"", true},
		{columns("z"), "x,y\n1,2\n", `--column "z" is not in the file`, true},
		{columns("3"), "x,y\n1,2\n", `--column "3" is not in the file`, true},
		{columns("x"), "x (g),X (m/s^2)\n1,2\n", "fits several columns", true},
		{columns("x", "1"), "x,y\n1,2\n", "twice", true},
		{columns("name"), "name,v\n\x1b[2J,2\n", `holds "\x1b[2J", not numbers`, true},
		{options{}, "symbol,v\n" + strings.Repeat("A,1.5\n", 1500) + "B,2\nB,2\nB,2\n", `line 1504: "symbol" (column 1) changes from "A" to "B", so the file has several series: give --key-column symbol`, true},
		{options{}, "site name,time,v\n" + strings.Repeat("A,9,1.5\n", 1500) + "B,0,2\n", "--key-column 1 ", true},
		{options{Snapshot: file.Snapshot{Samples: 9, Period: time.Second}}, "1", "add --rate", true},
		{options{Snapshot: file.Snapshot{Samples: 9, Period: time.Second}, Rate: 2}, "1", "overlap", true},
		{options{TimeColumn: "when"}, "x\n1\n", "--time-column", true},
		{options{Delimiter: "::"}, "1", "--delimiter", true},
		{options{Decimal: ";"}, "1", "--decimal", true},
		{options{Encoding: "morse"}, "1", "--encoding", true},
		{options{Header: "9"}, "1", "--header", true},
		{options{Timezone: "Mars"}, "1", "timezone", true},
	} {
		got, _, err := read(strings.NewReader(c.text), c.options)
		if err == nil || !strings.Contains(err.Error(), c.want) || errors.As(err, new(*file.OptionError)) != c.isOption {
			t.Errorf("%q gives %s, %v; want an error with %q", c.text, show(got), err, c.want)
		}
	}
}

func TestNotes(t *testing.T) {
	_, notes, err := read(strings.NewReader("Title\ntime;symbol;K\xfchler\n0;A;1,5\n# note\n2;B;\n1;A;\n3;A;2\nTotal;;3,5\n\n;;\n\n"), options{KeyColumn: "none"})
	const want = `values from "Kühler" (column 3), with a decimal comma; times from "time" (column 1), as seconds
the file is not UTF-8, and was read as Windows-1252: if names look wrong, give --encoding
skipped 2 lines with no content (lines 9, 10)
skipped 1 line above the data (line 1)
skipped 1 line of comment (line 4)
2 bad readings, null (lines 5, 6): "Kühler" is empty
the time steps back 1 time (line 6)
skipped 1 line of totals (line 8)`
	if notes != want || err != nil {
		t.Errorf("got %v\n%s", err, notes)
	}
}

func TestAGuessedUnitIsAWarning(t *testing.T) {
	for _, c := range []struct {
		name, format string
		start, step  float64
		warns        bool
	}{
		{"time", "", 523411, 10, true}, {"timestamp", "", 0, 20, true}, {"time", "", 523411, 1, true}, {"time", "", 1.2e14, 2e7 + 1, true},
		{"time", "", 8.1e12, 1e7, true}, {"time", "", 4e9, 10, true},
		{"time", "unix_ms", 523411, 10, false}, {"millis", "", 523411, 10, false}, {"time (s)", "", 0, 10, false},
		{"time", "", 0, 1, false}, {"time", "", 0, 3600, false}, {"time", "", 34200, 2.5, false}, {"time", "", 1.7e12, 10, false},
	} {
		text := c.name + ",v\n"
		for i := range 20 {
			text += strconv.FormatFloat(c.start+float64(i)*c.step, 'f', -1, 64) + ",1.5\n"
		}
		readings, _, err := read(strings.NewReader(text), options{TimeFormat: c.format})
		if err != nil {
			t.Fatal(err)
		}
		if w := readings[0].Warning; (w != nil) != c.warns || w != nil && (w.Code != "clock" || !strings.Contains(w.Message, "time_format")) {
			t.Errorf("%+v gives %v", c, w)
		}
	}
}

func TestIDsAgreeWithMessages(t *testing.T) {
	readings, _, _ := read(strings.NewReader("id,v\n9007199254740993,1\n9007199254740992,1\n,1\n"), options{IDColumn: "id"})
	decoder, _ := payload.NewDecoder(payload.Config{ID: "id"})
	live := decoder.Decode(nil, []byte(`{"id":9007199254740993,"value":1}`))
	if len(readings) != 3 || readings[0].ID != live[0].ID || readings[1].ID == readings[0].ID || readings[2].ID != 0 {
		t.Errorf("got %+v from the file, and %+v from a message", readings, live)
	}
}

// What settles a file may lie far past the rows that its layout is judged from.
func TestEvidencePastTheSample(t *testing.T) {
	for _, c := range []struct{ header, row, last, want string }{
		{"date,v", "01/02/2024,1", "13/02/2024,2", "1@2024-02-01 2@2024-02-13"},
		{"date,v", "01/01/2024,1", "01/02/2024,2\n01/13/2024,3", "2@2024-01-02 3@2024-01-13"},
		{"date,v", "01/02/2024,1", "01/03/2024,2", "day or the month"},
		{"time;v", "0;1,200", "1;1,5", "1.2@0 1.5@1"},
		{"time;v", "0;1,200", "1;1,200.5", "1200@0 1200.5@1"},
		{"time,v", "0,", "1,1.5\n2,2", "1.5@1 2@2"},
		{"time;v", "0;7", "1;1,5", "7@0 1.5@1"},
		{"time;v", "0;7", "1;1,500", "line 3002: \"1,500\""},
	} {
		readings, _, err := read(strings.NewReader(c.header+"\n"+strings.Repeat(c.row+"\n", 3000)+c.last), options{})
		if got := show(readings[max(0, len(readings)-2):]); err == nil && got != c.want || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v gives %s, %v", c, got, err)
		}
	}
}

// countdown writes the rows n-1 to 0 without keeping them.
func countdown(n int) io.Reader {
	in, out := io.Pipe()
	go func() {
		rows := []byte("time,v\n")
		for i := n - 1; i >= 0; i-- {
			if rows = fmt.Appendf(rows, "%d,%d.5\n", i, i); i%1000 == 0 {
				_, _ = out.Write(rows)
				rows = rows[:0]
			}
		}
		out.Close()
	}()
	return in
}

func TestNewestFirstInConstantMemory(t *testing.T) {
	const n = 300_000 // 5 MB of text
	folder := t.TempDir()
	t.Setenv("TMPDIR", folder)
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	before := heap()
	r, err := file.NewReader(countdown(n), options{})
	if err != nil {
		t.Fatal(err)
	}
	if grown := heap() - before; grown > 2<<20 {
		t.Errorf("the reader holds %d bytes", grown)
	}
	var row []stream.Reading
	for i := range n {
		if row, err = r.Next(row[:0]); err != nil || row[0] != (stream.Reading{Time: int64(i) * 1e9, HasTime: true, Value: float64(i) + 0.5, Line: n + 1 - i}) {
			t.Fatalf("row %d is %+v, %v", i, row, err)
		}
	}
	if _, err := r.Next(nil); !errors.Is(err, io.EOF) {
		t.Errorf("the end gives %v", err)
	}
	r.Close()
	if left, _ := os.ReadDir(folder); len(left) > 0 {
		t.Errorf("%v is left behind", left)
	}
}

func TestALivePipeIsNotWaitedFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		in, out := io.Pipe()
		var writer sync.WaitGroup
		defer writer.Wait()
		defer in.Close()
		writer.Go(func() { // until the reader closes the pipe
			for i, err := 0, error(nil); err == nil; i++ {
				_, err = fmt.Fprintf(out, "%d.5\n", i)
				time.Sleep(time.Second)
			}
		})
		start := time.Now()
		r, err := file.NewReader(in, options{LiveAfter: time.Second})
		if err != nil {
			t.Fatal(err)
		}
		defer r.Close()
		if row, err := r.Next(nil); show(row) != "0.5" || time.Since(start) > 5*time.Second {
			t.Errorf("got %s, %v after %v", show(row), err, time.Since(start))
		}
	})
}

func TestAFailedReadGivesNoHalfRow(t *testing.T) {
	in := io.MultiReader(strings.NewReader(strings.Repeat("123.5\n", 2000)+"12"), iotest.ErrReader(io.ErrUnexpectedEOF))
	readings, _, err := read(in, options{})
	if len(readings) != 2000 || err == nil || !strings.Contains(err.Error(), "cut short after line 2000") {
		t.Errorf("got %d readings, %v", len(readings), err)
	}
}

func BenchmarkRead(b *testing.B) {
	const rows = 100_000
	text := "time,price\n" + strings.Repeat("2024-01-02T15:04:05.123Z,187.43\n", rows)
	for b.ReportAllocs(); b.Loop(); {
		r, err := file.NewReader(strings.NewReader(text), options{})
		for row := []stream.Reading(nil); err == nil; {
			row, err = r.Next(row[:0])
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*rows), "ns/row")
}

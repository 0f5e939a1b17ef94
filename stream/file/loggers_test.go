package file_test

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

// labview returns a measurement file. | stands for its delimiter.
func labview(segments ...string) string {
	return strings.ReplaceAll("LabVIEW Measurement|\nWriter_Version|2\nDate|2001/01/01\n***End_of_Header***|\n"+strings.Join(segments, ""), "|", "\t")
}

func segment(header, rest string) string {
	return "|\nChannels|2||\n" + header + "\n***End_of_Header***|||\n" + rest
}

const twoChannels = "X_Value|Motor|Pump|Comment\n|1.5|7|\"started\n|2.5|8\n"

var plainLabVIEW = labview(segment("Y_Unit_Label|g|V|\nX0|1|1|\nDelta_X|0.25|0.25|", twoChannels))

func TestLabVIEW(t *testing.T) {
	dated := func(clock string) string {
		return segment("Date|2024/03/05|2024/03/05\nTime|"+clock+"|"+clock+"\nX0|0|0\nDelta_X|0.5|0.5", twoChannels)
	}
	for _, c := range [][4]string{
		{"no X column", plainLabVIEW, "Motor", "1.5@1 2.5@1.25"},
		{"commas between cells", strings.ReplaceAll(plainLabVIEW, "\t", ","), "Pump", "7@1 8@1.25"},
		{"decimal commas and CRLF", strings.NewReplacer(".", ",", "\n", "\r\n").Replace(plainLabVIEW), "Motor", "1.5@1 2.5@1.25"},
		{"one X column", labview(segment("Delta_X|1|1", "X_Value|Motor|Pump\n3|1|7\n4.5|2|8")), "Pump", "7@3 8@4.5"},
		{"an X column each", labview(segment("Delta_X|1||2", "X_Value|Motor|X_Value|Pump\n0|1|0|7\n1|2|2|8\n2|3||")), "Pump", "7@0 8@2"},
		{"a slower channel", labview(segment("Delta_X|1|4", "X_Value|Motor|Pump\n0|1|7\n1|2|8\n2|3|")), "Pump", "7@0 8@4"},
		{"absolute X", labview(segment("X0|3786912000|0\nDelta_X|1|1", twoChannels)), "Motor", "1.5@2024-01-01 2.5@2024-01-01T00:00:01"},
		{"segments that follow on, and one after a pause", labview(dated("10:00:00"), dated("10:00:01,0078125000000000"), dated("10:01:00")), "Pump",
			"7@2024-03-05T10:00:00 8@2024-03-05T10:00:00.5 7@2024-03-05T10:00:01 8@2024-03-05T10:00:01.5 7@2024-03-05T10:01:00 8@2024-03-05T10:01:00.5"},
		{"a special block", labview("***Start_Special***\n1|2|3\n***End_Special***\n", segment("Delta_X|1|1", twoChannels)), "Pump", "7@0 8@1"},
		{"a spectrum", labview(segment("X_Dimension|Frequency|Frequency\nDelta_X|1|1", twoChannels)), "Motor", "no time history"},
		{"no step", labview(segment("X0|0|0", twoChannels)), "Motor", "Delta_X"},
	} {
		check(t, c[0], c[1], columns(c[2]), c[3])
	}
}

// dataset58 returns a function of a Universal File. form is its record 7.
func dataset58(id, title string, kind, direction int, form, values string) string {
	axis := "%10d    0    0    0 %-20s %-20s\n"
	return fmt.Sprintf("    -1\n    %s\n%s\nNONE\n05-Mar-24 10:00:00\nNONE\nNONE\n%5d         0    0         0 %-10s%10d%4d NONE               0   0\n%s\n",
		id, title, kind, "NONE", 7, direction, form) + fmt.Sprintf(axis, 17, "Time", "s") + fmt.Sprintf(axis, 12, "NONE", "m/s²") +
		strings.Repeat(fmt.Sprintf(axis, 0, "NONE", "NONE"), 2) + values + "    -1\n"
}

func packed(order binary.ByteOrder, values ...any) string {
	var data []byte
	for _, value := range values {
		data, _ = binary.Append(data, order, value)
	}
	return string(data)
}

const threeAt4Hz = "         2         3         1  0.00000E+00  2.50000E-01  0.00000E+00"

var (
	textUFF   = dataset58("58", "Pump", 1, 3, threeAt4Hz, "  1.50000E+00-2.00000E+000\n  3.00000D+00\n")
	binaryUFF = dataset58("58b     1     2          11          12     0     0           0           0", "Fan", 1, 1, threeAt4Hz,
		packed(binary.LittleEndian, []float32{0.1, -2, 8.625})) // the last has a line feed among its bytes
)

func TestUFF(t *testing.T) {
	const pump, fan = "1.5@0 -2@0.25 3@0.5", "0.1@0 -2@0.25 8.625@0.5"
	units := "    -1\n   164\n         1SI\n    -1\n"
	spectrum := dataset58("58", "FRF", 4, 1, "5 1 1 0.0 1.0 0.0", " 1.0 2.0\n")
	for _, c := range []struct {
		name, content string
		o             options
		want          string
	}{
		{"text", textUFF, options{}, pump},
		{"text from Windows", "\ufeff" + strings.ReplaceAll(textUFF, "\n", "\r\n"), options{}, pump},
		{"binary", binaryUFF, options{}, fan},
		{"by direction, among other datasets", units + binaryUFF + spectrum + textUFF, columns("z"), pump},
		{"by title", textUFF + binaryUFF, columns("Fan"), fan},
		{"a declared rate", textUFF, options{Rate: 1}, "1.5@0 -2@1 3@2"},
		{"big-endian doubles at uneven times", dataset58("58b 2 2 11 24", "Time", 1, 1, "4 2 0 0.0 0.0 0.0",
			packed(binary.BigEndian, float32(1), 0.1, float32(3), 0.2)), options{}, "0.1@1 0.2@3"},
		{"a rounded step", dataset58("58", "A", 1, 1, "2 2 1 0.0 3.33333E-01 0.0", "1 2\n"), options{}, "1@0 2@0.333333333"},
		{"two rates", textUFF + strings.Replace(binaryUFF, "2.5", "5.0", 1), columns("Pump", "Fan"), "different rates"},
		{"a spectrum", spectrum, options{}, "no time history"},
		{"short text", textUFF[:len(textUFF)-22], options{}, "it has 2 numbers"},
		{"short binary", binaryUFF[:len(binaryUFF)-10], options{}, "cut short"},
		{"VAX floats", strings.Replace(binaryUFF, "1     2", "1     1", 1), options{}, "DEC or IBM"},
		{"a column of numbers", "    -1\n    58\n    12\n", options{}, "-1 58 12"},
	} {
		check(t, c.name, c.content, c.o, c.want)
	}
}

func TestFormatsThatAreNotReadAreNamed(t *testing.T) {
	for want, content := range map[string]string{
		"version 4": packed(binary.LittleEndian, []int32{0, 1, 1, 0, 2}, []byte("x\x00"), 1.5),
		"(v4)":      packed(binary.BigEndian, []int32{1000, 1, 1, 0, 2}, []byte("x\x00"), 1.5),
		"DBN":       "DBN\x02\x64\x00\x00\x00GLBX.MDP3",
		"IDE":       "\x1a\x45\xdf\xa3\x87\x42\x82\x84mide",
		"npTDMS":    "TDSm\x0e\x00\x00\x00",
	} {
		check(t, want, content, options{}, want)
		check(t, want+" as raw samples", content, options{SampleFormat: "int16le", Rate: 1}, want)
	}
}

func TestFractionsWithoutTheirLeadingZeros(t *testing.T) {
	start := time.Date(2024, 3, 5, 10, 0, 0, 0, time.UTC)
	unpadded := func(layout string, unit time.Duration) func(time.Time) string {
		return func(at time.Time) string { return at.Format(layout) + fmt.Sprint(at.Nanosecond()/int(unit)) }
	}
	for name, c := range map[string]struct {
		step  time.Duration
		write func(time.Time) string
	}{
		"milliseconds":     {2 * time.Millisecond, unpadded("2006-01-02 15:04:05.", time.Millisecond)},
		"after a colon":    {20 * time.Millisecond, unpadded("2006-01-02 15:04:05:", time.Millisecond)},
		"microseconds":     {625 * time.Microsecond, unpadded("2006-01-02T15:04:05.", time.Microsecond)},
		"hundredths":       {10 * time.Millisecond, unpadded("2006-01-02 15:04:05.", 10*time.Millisecond)},
		"a second apart":   {1037 * time.Millisecond, unpadded("2006-01-02 15:04:05.", time.Millisecond)},
		"epoch":            {4 * time.Millisecond, func(at time.Time) string { return fmt.Sprintf("%d.%d", at.Unix(), at.Nanosecond()/1e6) }},
		"trimmed decimals": {100 * time.Millisecond, func(at time.Time) string { return at.Format(time.RFC3339Nano) }},
		"padded decimals":  {100 * time.Millisecond, func(at time.Time) string { return at.Format("2006-01-02 15:04:05.00") }},
	} {
		text := "time,x\n"
		for i := range 500 {
			text += c.write(start.Add(time.Duration(i)*c.step)) + ",1.5\n"
		}
		readings, _, err := read(strings.NewReader(text), options{})
		if len(readings) != 500 {
			t.Errorf("%s: %d readings, %v", name, len(readings), err)
		}
		for i, r := range readings {
			if r.Time != start.Add(time.Duration(i)*c.step).UnixNano() {
				t.Errorf("%s: row %d is %s", name, i, show(readings[i:i+1]))
				break
			}
		}
	}
}

// readsOrFails checks that a file causes no panic, and gives no more than it can hold.
func readsOrFails(t *testing.T, content []byte) {
	readings, _, err := read(strings.NewReader(string(content)), options{AllColumns: true})
	if len(readings) > 1000*len(content) {
		t.Errorf("%q gives %d readings, %v", content, len(readings), err)
	}
}

func fuzzSeeds(t testing.TB) []string {
	return []string{plainLabVIEW, textUFF, binaryUFF, `{"name":"a","t":{"1700000000":1,"1700000001":2},"d":[[1,"x"],[2,{"y":NaN}]]}`,
		lz4Parquet(t, hadoopFrames), arrowFile(t, false), arrowFile(t, true), npy(3, "[('時間', '<m8[ms]'), ('x', '<i8')]", 0, 1, 5, 2)}
}

func FuzzFiles(f *testing.F) {
	for _, seed := range fuzzSeeds(f) {
		f.Add([]byte(seed))
	}
	f.Fuzz(readsOrFails)
}

func TestDamagedFilesAreReadOrRefused(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 0))
	for _, seed := range fuzzSeeds(t) {
		for range 150 {
			content := []byte(seed)
			content[random.IntN(len(content))] = byte(random.Uint32())
			content[random.IntN(len(content))] = seed[random.IntN(len(seed))]
			readsOrFails(t, content)
			readsOrFails(t, content[:random.IntN(len(content))])
		}
	}
}

func TestCountsTakeTheirTrueType(t *testing.T) {
	check(t, "text", "x\n3\n65535\n", options{CountType: "int16", Gain: 2}, "6 -2")
	check(t, "an unknown type", "x\n3\n", options{CountType: "int64"}, `--count-type "int64" is unknown`)
}

package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	_ "time/tzdata" // Windows and small containers have no zone files

	"github.com/spf13/cobra"

	"github.com/ouwatch/ouwatch/engine"
	"github.com/ouwatch/ouwatch/internal/cli/output"
	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/rolling"
	"github.com/ouwatch/ouwatch/stream"
	"github.com/ouwatch/ouwatch/stream/file"
)

// inputFlags are the flags of the commands that read a file.
type inputFlags struct {
	options file.Options
}

func (f *inputFlags) register(cmd *cobra.Command) {
	flags, o := cmd.Flags(), &f.options
	flags.StringSliceVar(&o.Columns, "column", nil, "the `columns` of values, by name or by number from 1, such as close or x,y,z")
	flags.StringVar(&o.TimeColumn, "time-column", "", "the `column` of times, several such as date,time, or none (default: found)")
	flags.StringVar(&o.Timezone, "timezone", "", "the `zone` of times that have none, such as America/New_York or +05:30 (default UTC)")
	flags.StringVar(&o.TimeFormat, "time-format", "", "the times' `format`: dmy, mdy, ymd, unix, unix_ms, unix_us, unix_ns, excel, matlab, or a pattern such as %d/%m/%Y")
	flags.Float64Var(&o.Rate, "rate", 0, "the `samples` per second, which give times to a file with none or to JSON blocks, and overrule uneven ones")
	flags.Var(snapshotFlag{&o.Snapshot}, "snapshot", "the file is snapshots of `N/PERIOD`: 2560/10s is 2,560 samples every 10 s")
	flags.StringVar(&o.SampleFormat, "sample-format", "", "the `format`, such as int16le, of a file of raw samples or of base64 blocks in JSON")
	flags.StringVar(&o.IDColumn, "id-column", "", "the `column`, such as a trade id, that tells a new row from one sent again")
	flags.StringVar(&o.CountType, "count-type", "", "the true `type`, such as int16, of counts whose sign is wrapped, so that 65535 is -1")
	flags.Float64Var(&o.Gain, "gain", 0, "the `factor` that multiplies every value, such as g per count (default 1)")
	flags.StringVar(&o.Encoding, "encoding", "", "the file's `encoding`, such as windows-1251 or shift_jis (default: found)")
	flags.StringVar(&o.Delimiter, "delimiter", "", "the `character` between cells, or comma, semicolon, tab, space or none (default: found)")
	flags.StringVar(&o.Decimal, "decimal", "", "the decimal `mark`: point or comma (default: found)")
	flags.StringVar(&o.Header, "header", "", "the `line` that names the columns, or none (default: found)")
	flags.StringVar(&o.Sheet, "sheet", "", "the workbook's `sheet`, by name or number (default: the fullest)")
	flags.BoolVar(&o.SeriesFromName, "series-from-name", false, "make each file a series, named after it")
	flags.Var(bytesFlag{&o.MaxUnpacked}, "max-unpacked", "the `size`, such as 20GiB, that a file may unpack to (default: 250 times its own)")
	flags.IntVar(&o.MaxLine, "max-line", file.DefaultMaxLine, "the longest line to accept, in `bytes`")
}

// snapshotFlag reads a value such as 2560/10s.
type snapshotFlag struct{ *file.Snapshot }

func (snapshotFlag) Type() string { return "N/PERIOD" }

func (f snapshotFlag) String() string {
	if f.Snapshot == nil || f.Samples == 0 {
		return ""
	}
	return fmt.Sprintf("%d/%v", f.Samples, f.Period)
}

func (f snapshotFlag) Set(text string) error {
	count, period, _ := strings.Cut(text, "/")
	f.Samples, _ = strconv.Atoi(count)
	var err error
	if f.Period, err = config.ParseDuration(period); err != nil || f.Samples <= 0 || f.Period <= 0 {
		return errors.New("give the samples in a snapshot and the time between their starts, as in 2560/10s")
	}
	return nil
}

// bytesFlag reads a size such as 20GiB.
type bytesFlag struct{ size *int64 }

func (bytesFlag) Type() string { return "size" }

func (f bytesFlag) String() string {
	if f.size == nil {
		return "0"
	}
	return strconv.FormatInt(*f.size, 10)
}

func (f bytesFlag) Set(text string) (err error) {
	*f.size, err = config.ParseBytes(text)
	return err
}

// input is an open file that reports on standard error how it is read.
type input struct {
	*file.Reader
	name   string // the file's stem, for naming series
	label  string // the file's path, for messages
	stderr io.Writer
	closed bool
}

// open opens the command's files, of which path is the first, and says which
// columns it will read.
func (f *inputFlags) open(cmd *cobra.Command, path string) (*input, error) {
	if cmd.Flags().Changed("gain") && f.options.Gain == 0 {
		return nil, usagef("--gain 0 would make every value 0: give the unit's worth of one count, or leave it out")
	}
	paths := cmd.Flags().Args()
	in := &input{name: "stdin", label: "standard input", stderr: cmd.ErrOrStderr()}
	if path != "-" {
		in.name, in.label = inputName(paths), output.Printable(path)+andMore(paths)
	}
	var err error
	if in.Reader, err = file.OpenAll(paths, cmd.InOrStdin(), f.options); err != nil {
		return nil, in.explain(err)
	}
	in.report(in.Notes())
	return in, nil
}

// andMore counts the paths after the first.
func andMore(paths []string) string {
	if len(paths) == 1 {
		return ""
	}
	return fmt.Sprintf(" and %d more", len(paths)-1)
}

// inputName names an input after its file, or after the folder of its files.
func inputName(paths []string) string {
	info, err := os.Stat(paths[0])
	if err == nil && !info.IsDir() && len(paths) == 1 {
		return file.Stem(paths[0])
	}
	folder, _ := filepath.Abs(paths[0])
	if err != nil || !info.IsDir() {
		folder = filepath.Dir(folder)
	}
	return filepath.Base(folder)
}

// explain puts the file's name before an error.
func (in *input) explain(err error) error {
	if err == nil {
		return nil
	}
	if pathErr, ok := err.(*fs.PathError); ok { //nolint:errorlint // a wrapped one is about another file
		err = pathErr.Err
	}
	err = fmt.Errorf("%s: %w", in.label, err)
	if errors.As(err, new(*file.OptionError)) {
		return usageError{err}
	}
	return err
}

func (in *input) report(notes []string) {
	for _, note := range notes {
		fmt.Fprintf(in.stderr, "%s: %s\n", in.label, note)
	}
}

// Close says which rows were skipped. Further calls do nothing.
func (in *input) Close() error {
	if !in.closed {
		in.closed = true
		in.report(in.Skipped())
	}
	return in.Reader.Close()
}

// EachRow calls visit with the readings of each row, which it must not keep.
// It fails if none of them was good.
func (in *input) EachRow(ctx context.Context, visit func([]stream.Reading) error) error {
	var row []stream.Reading
	for good := false; ctx.Err() == nil; {
		var err error
		switch row, err = in.Next(row[:0]); {
		case errors.Is(err, io.EOF) && good:
			return nil
		case errors.Is(err, io.EOF):
			return in.explain(errors.New("no row has a readable value"))
		case err != nil:
			return in.explain(err)
		}
		for i := range row {
			good = good || row[i].Drop == ""
		}
		if err := visit(row); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// each is EachRow for one reading at a time, good or bad.
func (in *input) each(ctx context.Context, visit func(*stream.Reading) error) error {
	return in.EachRow(ctx, func(row []stream.Reading) error {
		for i := range row {
			if err := visit(&row[i]); err != nil {
				return err
			}
		}
		return nil
	})
}

// sampler turns good readings into samples.
type sampler struct {
	base  string // the series of readings that have no key
	names map[[2]string]string
}

func (s *sampler) sample(r *stream.Reading) engine.Sample {
	name := cmp.Or(r.Key, s.base)
	if r.Field != "" {
		parts := [2]string{name, r.Field}
		const mostNames = 1 << 16
		if s.names == nil || len(s.names) == mostNames {
			s.names = map[[2]string]string{}
		}
		if name = s.names[parts]; name == "" {
			name = stream.SeriesName(parts[0], parts[1])
			s.names[parts] = name
		}
	}
	return engine.Sample{Series: name, Time: r.Time, Timed: r.HasTime, Value: r.Value,
		ID: r.ID, Block: rolling.Block(r.Block), Warning: (*engine.Warning)(r.Warning), Companion: engine.Companion(r.Companion)}
}

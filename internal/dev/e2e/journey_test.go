//go:build unix

package e2e

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

// replayedReport shows the report of one command in a browser.
func replayedReport(t *testing.T, args ...string) *browser {
	b, path := newBrowser(t), filepath.Join(t.TempDir(), "report.html")
	Run(t, slices.Concat([]string{"replay", "--report", path}, args)...)
	b.open("file://" + path)
	b.checkDrawing()
	return b
}

// reportedAlerts is JavaScript for the alerts of a report's first series, the newest first.
const reportedAlerts = `JSON.parse($("#report").textContent).series[0].recent_alerts`

func TestFromAZipToAReportOfTheCrash(t *testing.T) {
	t.Parallel()
	b := replayedReport(t, testenv.Data(t, "formats/luna_klines_1m.zip"), "--column", "5", "--preset", "returns")
	// LUNA lost nearly all its worth from 9 to 12 May 2022.
	b.until(`(crash => crash.some(a => a.rule == "shock" && a.message.includes("fell")) && crash.some(a => a.message.includes("volatility rose")))(` +
		reportedAlerts + `.filter(a => a.time > "2022-05-09" && a.time < "2022-05-13"))`)
	b.untilText("#page", "volatility rose")
}

func TestFromAFolderOfSnapshotsToAReportOfTheWear(t *testing.T) {
	t.Parallel()
	const wavHeader, snapshot, gPerCount = 44, 2560, 0.002
	life, err := os.ReadFile(testenv.Data(t, "vibration/lives/femto_3_3.wav"))
	Check(t, err)
	folder, files := t.TempDir(), 0
	for samples := range slices.Chunk(life[wavHeader:], 2*snapshot) {
		text := []byte("acceleration\n")
		for sample := range slices.Chunk(samples, 2) {
			text = fmt.Appendf(text, "%.3f\n", gPerCount*float64(int16(binary.LittleEndian.Uint16(sample))))
		}
		files++ // with no leading zeros, so that only the natural order is right
		Check(t, os.WriteFile(filepath.Join(folder, fmt.Sprint(files, ".csv")), text, 0o600))
	}
	b := replayedReport(t, folder, "--preset", "vibration", "--rate", "25600", "--snapshot", "2560/10s")
	b.until(fmt.Sprintf(`(alerts => alerts[0].severity == "critical" && alerts.every(a => a.rule == "drift" && a.seq > %d))(%s)`,
		files*snapshot/4, reportedAlerts))
	b.untilText("#page", "the level rose")
}

//go:build unix

package e2e

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

var (
	shellBlock   = regexp.MustCompile("(?s)```sh\n(.*?)```")
	goCommand    = regexp.MustCompile(`^go (test|run|install|build) `)
	configFlag   = regexp.MustCompile(`--config (\S+)`)
	csvPath      = regexp.MustCompile(`"(\w+\.csv)"`)
	listenKey    = regexp.MustCompile(`(?m)^listen *=.*$`)
	natsAddress  = regexp.MustCompile(`nats://\S+`)
	feedAddress  = regexp.MustCompile(`wss://\S+`)
	sharedData   = regexp.MustCompile(`\.\./shared/data/([\w./-]+)`)
	incidentID   = regexp.MustCompile(`\bID\b`)
	needsMachine = regexp.MustCompile(`^(install|systemctl|telegraf) `)
)

// ownFiles are those that the manual leaves to its reader, and the data that stands in.
var ownFiles = map[string]string{"btc.csv": "market/btcusd_1m_2016-06_2016-08.csv", "cmort.csv": "papers/cmort.csv"}

// promisedPages has what a walk-through says of the incident that its reader acknowledges.
var promisedPages = map[string]string{"docs/returns.md": "ACME fell 12.8%", "docs/books.md": "6 of 6 members fell", "docs/accelerometer.md": "a damaged outer race"}

// Each page is followed from its top, in a checkout of its own. Every address is
// replaced by a local one. The go commands are dry runs, and those that change the
// machine as root, or need Telegraf, are only parsed.
func TestEveryCommandInTheManualRuns(t *testing.T) {
	t.Parallel()
	for name, text := range testenv.Manual(t) {
		blocks := shellBlock.FindAllStringSubmatch(text, -1)
		if len(blocks) == 0 {
			continue
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newReader(t)
			r.promised = promisedPages[name]
			for _, block := range blocks {
				for _, command := range r.commands(block[1]) {
					r.follow(command)
				}
			}
		})
	}
}

// reader types a page's commands into a shell.
type reader struct {
	t      *testing.T
	bash   string
	dir    string
	bin    string
	daemon *Daemon // the latest that the page has started

	promised string // part of the message of the incident that ID stands for
}

func newReader(t *testing.T) *reader {
	home := t.TempDir()
	r := &reader{t: t, bash: testenv.Program(t, "bash"), dir: filepath.Join(home, "checkout"), bin: filepath.Join(home, "bin")}
	Check(t, os.Mkdir(r.dir, 0o700))
	Check(t, os.Mkdir(r.bin, 0o700))
	Check(t, os.Symlink(os.Getenv(binaryVariable), filepath.Join(r.bin, "ouwatch")))
	Check(t, os.Symlink(filepath.Join(testenv.Root(), "..", "shared"), filepath.Join(home, "shared")))
	for _, name := range []string{"config.toml", "deploy"} {
		Check(t, os.Symlink(filepath.Join(testenv.Root(), name), filepath.Join(r.dir, name)))
	}
	return r
}

// commands cuts a block at each line's end where the shell has a whole command.
func (r *reader) commands(block string) (commands []string) {
	command := ""
	for line := range strings.Lines(block) {
		command += line
		complaint, err := exec.Command(r.bash, "-n", "-c", command).CombinedOutput() // an open here-document only warns
		if !strings.HasSuffix(line, "\\\n") && err == nil && len(complaint) == 0 {
			commands = append(commands, strings.TrimSpace(command))
			command = ""
		}
	}
	if command != "" {
		r.t.Fatalf("the shell cannot parse %q", command)
	}
	return commands
}

func (r *reader) follow(command string) {
	r.t.Log(command)
	for _, file := range sharedData.FindAllStringSubmatch(command, -1) {
		testenv.Data(r.t, file[1])
	}
	for name, data := range ownFiles {
		if strings.Contains(command, name) {
			command = strings.ReplaceAll(command, name, strconv.Quote(testenv.Data(r.t, data)))
		}
	}
	if incidentID.MatchString(command) {
		command = incidentID.ReplaceAllString(command, r.worstIncident())
	}
	command = strings.Replace(command, "go run ./cmd/ouwatch", "ouwatch", 1)
	switch program, _, _ := strings.Cut(command, " "); {
	case needsMachine.MatchString(command):
	case goCommand.MatchString(command):
		r.finish(fmt.Sprintf("cd %q && %s", testenv.Root(), goCommand.ReplaceAllString(command, "go $1 -n ")))
	case strings.HasPrefix(command, "ouwatch run"):
		r.runDaemon(command)
	case strings.HasPrefix(command, "ouwatch demo"):
		demo := r.start("exec ouwatch demo --nats-listen 127.0.0.1:0 --http-listen 127.0.0.1:0")
		demo.Until("the demo gives its address", func() bool { return demo.Stdout.Has("http://127.0.0.1:") })
		demo.Stop()
	case strings.HasPrefix(command, "ouwatch tail"):
		r.start("exec " + command).WaitLog("Listening to")
	case strings.HasPrefix(command, "ouwatch publish wss://"):
		feed, err := Connect(r.t, r.daemon.NATS).SubscribeSync("ticks.>")
		Check(r.t, err)
		r.start("exec " + command)
		r.daemon.Until("a trade arrives", func() bool { n, _, _ := feed.Pending(); return n > 0 })
	case strings.HasPrefix(command, "ouwatch publish 'mqtt://"):
		r.start("exec " + command)
		r.daemon.WaitMetric(1, "ouwatch_samples_total")
	default:
		if program == "curl" || program == "promtool" {
			testenv.Program(r.t, program)
		}
		r.finish(command)
	}
}

// worstIncident waits until the promised incident heads the list, and returns its id.
func (r *reader) worstIncident() string {
	var list struct {
		Incidents []struct{ ID, Message string }
	}
	r.daemon.Until(fmt.Sprintf("the worst incident says %q", r.promised), func() bool {
		_, body := r.daemon.Get("/api/v1/incidents")
		Check(r.t, json.Unmarshal([]byte(body), &list))
		return len(list.Incidents) > 0 && strings.Contains(list.Incidents[0].Message, r.promised)
	})
	return list.Incidents[0].ID
}

func (r *reader) runDaemon(command string) {
	path := ""
	if flag := configFlag.FindStringSubmatch(command); flag != nil {
		path = flag[1]
	}
	config, err := os.ReadFile(filepath.Join(r.dir, cmp.Or(path, "config.toml")))
	Check(r.t, err)
	config = csvPath.ReplaceAll(config, []byte(`"`+r.dir+`/$1"`)) // the daemon runs in a folder of its own
	r.daemon = NewDaemon(r.t, listenKey.ReplaceAllString(string(config), "")).Start()
}

func (r *reader) finish(command string) {
	if status := r.start(command).Wait(); status != 0 {
		r.t.Fatalf("exit status %d", status)
	}
}

func (r *reader) start(command string) *Process {
	natsURL, httpURL := "nats://"+FreeAddress(r.t), "http://"+FreeAddress(r.t) // nothing answers there
	if r.daemon != nil {
		natsURL, httpURL = r.daemon.NATS, r.daemon.HTTP
	}
	command = natsAddress.ReplaceAllString(command, natsURL)
	command = strings.ReplaceAll(command, "http://127.0.0.1:8750", httpURL)
	command = strings.ReplaceAll(command, "curl ", "curl --fail ")
	command = feedAddress.ReplaceAllStringFunc(command, func(string) string {
		kraken := exchanges[slices.IndexFunc(exchanges, func(x exchange) bool { return x.name == "kraken" })]
		return kraken.serve(r.t, kraken.trades(0, Prices(10)))
	})
	if strings.Contains(command, "mqtt://broker/") {
		broker := newMosquitto(r.t)
		broker.send(0, 1) // which it retains
		command = strings.ReplaceAll(command, "mqtt://broker/", "mqtt://"+broker.plain+"/")
	}
	cmd := exec.Command(r.bash, "-o", "pipefail", "-c", command)
	cmd.Dir = r.dir
	cmd.Env = append(os.Environ(), "PATH="+r.bin+string(os.PathListSeparator)+os.Getenv("PATH"), "NATS_URL="+natsURL)
	return Start(r.t, cmd)
}

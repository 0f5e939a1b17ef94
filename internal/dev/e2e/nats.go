package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
)

// natsVariable makes the test program a NATS server with that config file, so
// that servers can be killed like any process, and none has to be installed.
const natsVariable = "OUWATCH_TEST_NATS_CONFIG"

func serveNATS(path string) int {
	opts, err := server.ProcessConfigFile(path)
	var s *server.Server
	if err == nil {
		s, err = server.NewServer(opts)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	s.ConfigureLogger()
	s.Start()
	s.WaitForShutdown()
	return 0
}

// NATS is a nats-server process, which keeps its address and its store through
// restarts.
type NATS struct {
	*Process // the latest one started
	URL      string

	tb     testing.TB
	config string
}

// JetStream is the line of a server's config that turns JetStream on.
const JetStream = "jetstream { store_dir: store }\n"

// NewNATS prepares a server with a config in nats-server's own language.
func NewNATS(tb testing.TB, config string) *NATS {
	tb.Helper()
	address := FreeAddress(tb)
	n := &NATS{URL: "nats://" + address, tb: tb, config: filepath.Join(tb.TempDir(), "nats.conf")}
	Check(tb, os.WriteFile(n.config, fmt.Appendf(nil, "listen: %q\n%s", address, config), 0o600))
	return n
}

// Start starts the server, and waits until it takes connections.
func (n *NATS) Start() *NATS {
	n.tb.Helper()
	self, err := os.Executable()
	Check(n.tb, err)
	cmd := exec.Command(self)
	cmd.Dir, cmd.Env = filepath.Dir(n.config), append(os.Environ(), natsVariable+"="+n.config)
	n.Process = Start(n.tb, cmd)
	n.WaitLog("Server is ready")
	return n
}

// StartNATSCluster starts a JetStream cluster, and returns its servers and the
// URL that names them all.
func StartNATSCluster(tb testing.TB, size int) (servers []*NATS, url string) {
	tb.Helper()
	var addresses, routes, urls []string
	for range size {
		address := FreeAddress(tb)
		addresses, routes = append(addresses, address), append(routes, `"nats://`+address+`"`)
	}
	for i, address := range addresses {
		n := NewNATS(tb, fmt.Sprintf("server_name: n%d\n%scluster { name: test, listen: %q, routes: [%s] }\n",
			i, JetStream, address, strings.Join(routes, ", ")))
		servers, urls = append(servers, n.Start()), append(urls, n.URL)
	}
	return servers, strings.Join(urls, ",")
}

package broker

import (
	"context"
	"errors"
	"net"
	"os"
	"path/filepath"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/ouwatch/ouwatch/internal/base/wait"
)

const (
	// healthInterval is the time between looks at the store.
	healthInterval = time.Second
	// restartGap keeps a disk that is all but full from restarting the server without end.
	restartGap = 5 * time.Second
	// roomNeeded, in bytes, is what the disk must take for a restart to be worth it.
	roomNeeded = 4 << 20
)

// keepStoring restarts the server after a failed write, once the disk takes writes
// again. NATS closes a stream for good at its first such failure, or turns
// JetStream off, and only a restart opens them.
func (s *Server) keepStoring(ctx context.Context) {
	for delay := healthInterval; wait.For(ctx, delay); {
		delay = healthInterval
		outgrown := s.log.limitReached.Swap(false) && diskSize(s.opts.StoreDir) > s.opts.JetStreamMaxStore
		if broken := s.log.writeFailed.Load() || !s.current().JetStreamEnabled(); !broken && !outgrown || !hasRoom(s.opts.StoreDir) {
			continue
		}
		s.log.Warn("the disk takes writes again: restarting the server")
		s.shutDown()
		s.log.writeFailed.Store(false)
		if err := s.start(); err != nil {
			s.log.Error("cannot restart the server: retrying", "error", err)
		}
		delay = restartGap
	}
}

func hasRoom(dir string) bool {
	path := filepath.Join(dir, "probe")
	return errors.Join(os.WriteFile(path, make([]byte, roomNeeded), 0o600), os.Remove(path)) == nil
}

// allowForDisk sets the limit on storage to the disk's size. NATS' own choice is a share
// of what is free at the start, which on a full disk stays near nothing for good. Nor
// would it reopen streams that have reserved more.
func (s *Server) allowForDisk() {
	s.opts.JetStreamMaxStore = max(s.opts.JetStreamMaxStore, diskSize(s.opts.StoreDir))
}

// pin makes later starts take what the first has chosen: its ports, and at least its
// limit on storage.
func (s *Server) pin(started *server.Server, chosen *server.Options) {
	s.opts.Port, s.opts.MQTT.Port = chosen.Port, chosen.MQTT.Port
	if config := started.JetStreamConfig(); config != nil {
		s.opts.JetStreamMaxStore = config.MaxStore
	}
}

// inProcess connects to whichever server is running.
type inProcess struct{ s *Server }

func (p inProcess) InProcessConn() (net.Conn, error) { return p.s.current().InProcessConn() }

package broker

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gofrs/flock"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

// ServerOptions configure the embedded server. A port of 0 picks a free one.
type ServerOptions struct {
	Listen     string // host:port for NATS clients
	MQTTListen string // host:port for MQTT 3.1.1 clients, who need Dir; empty for none
	Dir        string // for JetStream's files, made if missing; empty for no JetStream and no files

	// What clients must present. An MQTT client gives a token as its password.
	User, Password, Token string

	CertFile, KeyFile string // the server's certificate; with one, clients must use TLS

	MaxPayload int  // bytes; 0 for NATS' default of 1 MiB
	SyncAlways bool // flush each stored message to the disk before acknowledging it

	Log *slog.Logger // for the server's warnings and errors; nil discards them
}

// Server is a NATS server inside this process. After a failed write, as on a full
// disk, it restarts by itself once the disk takes writes again.
type Server struct {
	nats          atomic.Pointer[server.Server]
	opts          *server.Options
	url, mqttAddr string
	lock          *flock.Flock
	log           *serverLog

	stopRecovering *context.CancelFunc // a pointer, as a released Server can be compared
	recovering     sync.WaitGroup
}

// Start runs a server, and returns once it takes connections. It refuses a
// folder that another server holds: NATS does not lock its store, and two
// servers on one lose acknowledged messages. A failure to listen wraps a
// [net.OpError].
func Start(o ServerOptions) (*Server, error) {
	opts, err := o.native()
	if err != nil {
		return nil, err
	}
	log := &serverLog{Logger: cmp.Or(o.Log, slog.New(slog.DiscardHandler)), fatal: make(chan error, 1)}
	s := &Server{opts: opts, log: log}
	if o.Dir != "" {
		if s.lock, err = lockDir(o.Dir); err != nil {
			return nil, err
		}
	}
	if err := s.start(); err != nil {
		s.unlock()
		return nil, fmt.Errorf("embedded NATS server: %w", err)
	}
	if s.url = s.current().ClientURL(); opts.MQTT.Port != 0 {
		s.mqttAddr = net.JoinHostPort(opts.MQTT.Host, strconv.Itoa(opts.MQTT.Port))
	}
	ctx, stop := context.WithCancel(context.Background())
	s.stopRecovering = &stop
	if o.Dir != "" {
		if !hasRoom(o.Dir) {
			log.Warn("the disk is full, or nearly so", "dir", o.Dir)
			log.writeFailed.CompareAndSwap(false, log.streamUnopened.Load())
		}
		s.recovering.Go(func() { s.keepStoring(ctx) })
	}
	return s, nil
}

func (s *Server) start() error {
	s.allowForDisk()
	opts := s.opts.Clone() // the server writes to them
	started, err := server.NewServer(opts)
	if err != nil {
		return err
	}
	started.SetLogger(s.log, false, false)
	started.Start()
	for {
		select {
		case err := <-s.log.fatal:
			started.Shutdown()
			started.WaitForShutdown()
			return err
		default:
		}
		if started.ReadyForConnections(50 * time.Millisecond) {
			s.pin(started, opts)
			s.nats.Store(started)
			return nil
		}
	}
}

func (s *Server) current() *server.Server { return s.nats.Load() }

func (o ServerOptions) native() (*server.Options, error) {
	opts := &server.Options{
		ServerName: "ouwatch", NoSigs: true,
		JetStream: o.Dir != "", StoreDir: o.Dir, SyncAlways: o.SyncAlways,
		Username: o.User, Password: o.Password, Authorization: o.Token,
		MaxPayload: int32(o.MaxPayload),
		// A burst of plain publishes waits in this queue, and what does not fit
		// is lost. Its limit in bytes, 128 MiB, still bounds the memory.
		StreamMaxBufferedMsgs: 1_000_000,
	}
	var err error
	if opts.Host, opts.Port, err = splitListen(o.Listen); err != nil {
		return nil, err
	}
	if o.MQTTListen != "" {
		if opts.MQTT.Host, opts.MQTT.Port, err = splitListen(o.MQTTListen); err != nil {
			return nil, err
		}
	}
	if o.CertFile != "" {
		cert, err := tls.LoadX509KeyPair(o.CertFile, o.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("cannot load the embedded server's certificate: %w", err)
		}
		opts.TLSConfig = &tls.Config{Certificates: []tls.Certificate{cert}, MinVersion: tls.VersionTLS12}
		opts.MQTT.TLSConfig = opts.TLSConfig.Clone()
	}
	return opts, nil
}

func splitListen(address string) (host string, port int, err error) {
	host, digits, err := net.SplitHostPort(address)
	n, badPort := strconv.ParseUint(digits, 10, 16)
	if err != nil || badPort != nil {
		return "", 0, fmt.Errorf("cannot listen on %q: write host:port, such as 127.0.0.1:4222", address)
	}
	if n == 0 {
		return host, server.RANDOM_PORT, nil
	}
	return host, int(n), nil
}

func lockDir(dir string) (*flock.Flock, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("cannot make the state folder: %w", err)
	}
	lock := flock.New(filepath.Join(dir, "lock"))
	held, err := lock.TryLock()
	if err != nil {
		return nil, fmt.Errorf("cannot lock the state folder %s: %w", dir, err)
	}
	if !held {
		return nil, fmt.Errorf("the state folder %s is in use by another ouwatch: stop that one, or choose another state.dir", dir)
	}
	return lock, nil
}

// URL returns the address at which NATS clients reach the server.
func (s *Server) URL() string { return s.url }

// WriteFailed reports whether the store has failed to write, as on a full disk. Some
// streams then store nothing until the server has restarted itself.
func (s *Server) WriteFailed() bool { return s.log.writeFailed.Load() }

// MQTTAddr returns the MQTT listener's host:port, or "" if there is none.
func (s *Server) MQTTAddr() string { return s.mqttAddr }

// Connect is [Client.Connect] from inside the process, with no socket.
func (s *Server) Connect(extra ...nats.Option) (*nats.Conn, error) {
	client := Client{URL: DefaultURL, User: s.opts.Username, Password: s.opts.Password, Token: s.opts.Authorization}
	return client.Connect(append(extra, nats.InProcessServer(inProcess{s}))...)
}

// Close stops the server, once its store is on disk, and frees the folder.
func (s *Server) Close() {
	(*s.stopRecovering)()
	s.recovering.Wait()
	s.shutDown()
	s.unlock()
}

func (s *Server) shutDown() {
	s.current().Shutdown()
	s.current().WaitForShutdown()
}

func (s *Server) unlock() {
	if s.lock != nil {
		s.lock.Close()
	}
}

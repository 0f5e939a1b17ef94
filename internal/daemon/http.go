package daemon

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/ouwatch/ouwatch/internal/config"
	"github.com/ouwatch/ouwatch/internal/web"
)

// serveHTTP starts serving, before anything else, so that a daemon that is
// waiting for NATS can say so.
func (d *daemon) serveHTTP() (stop func(), err error) {
	cfg := d.cfg.HTTP
	listener, err := net.Listen("tcp", cfg.Listen)
	if err != nil {
		return nil, fmt.Errorf("http.listen = %q: %w: stop what is using the port, such as another ouwatch, or choose a free one", cfg.Listen, err)
	}
	server := &http.Server{
		Handler: d.routes(), ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute,
		ErrorLog: slog.NewLogLogger(d.Log.Handler(), slog.LevelDebug),
		// Requests that never end by themselves, such as event streams, end with the daemon.
		BaseContext: func(net.Listener) context.Context { return d.lasting },
	}
	serve := func() error { return server.Serve(listener) }
	d.addresses.HTTP = "http://" + listener.Addr().String()
	if cfg.TLSCert != "" {
		serve = func() error { return server.ServeTLS(listener, cfg.TLSCert, cfg.TLSKey) }
		d.addresses.HTTP = "https://" + listener.Addr().String()
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		if err := serve(); !errors.Is(err, http.ErrServerClosed) {
			d.fail(fmt.Errorf("serve HTTP: %w", err))
		}
	}()
	return func() {
		server.Close()
		<-done
	}, nil
}

// routes leaves the health checks open, as probes seldom carry credentials.
func (d *daemon) routes() http.Handler {
	guarded := http.NewServeMux()
	guarded.Handle("GET /metrics", promhttp.HandlerFor(d.registry, promhttp.HandlerOpts{MaxRequestsInFlight: 8}))
	d.addAPI(guarded)
	guarded.Handle("/", d.dashboard.handler())

	mux := http.NewServeMux()
	mux.Handle("/", guard(d.cfg.HTTP.Access, guarded))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if err := d.unready(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ready")
		// A failing receiver is no reason to keep data away. Its own words need the credentials.
		for _, r := range d.receiverStatus() {
			if r.State == web.ReceiverFailing {
				fmt.Fprintf(w, "but the receiver %s is failing: /api/v1/status says why\n", r.Name)
			}
		}
	})
	return mux
}

// guard asks for the credentials, if there are any. A token comes as a bearer
// token or, from a browser, as the password of any user.
func guard(access config.Access, next http.Handler) http.Handler {
	if !access.Guarded() {
		return next
	}
	want := sha256.Sum256([]byte(access.Token + access.Password))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		user, secret, _ := r.BasicAuth()
		if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
			secret = token
		}
		got := sha256.Sum256([]byte(secret))
		if subtle.ConstantTimeCompare(got[:], want[:]) == 0 || access.User != "" && user != access.User {
			w.Header().Set("WWW-Authenticate", `Basic realm="ouwatch", charset="UTF-8"`)
			http.Error(w, "this needs the credentials under [http] in the config", http.StatusUnauthorized)
			return
		}
		next.ServeHTTP(w, r)
	})
}

package broker

import (
	"fmt"
	"log/slog"
	"net"
	"strings"
	"sync/atomic"
)

// serverLog passes the server's log on. The server reports a failure to start
// only by calling Fatalf, and a failed write only in its log.
type serverLog struct {
	*slog.Logger
	fatal          chan error
	writeFailed    atomic.Bool
	streamUnopened atomic.Bool // at a start
	limitReached   atomic.Bool // that on storage
}

func (l *serverLog) Tracef(string, ...any)           {}
func (l *serverLog) Debugf(string, ...any)           {}
func (l *serverLog) Noticef(format string, v ...any) { l.Debug(fmt.Sprintf(format, v...)) }

func (l *serverLog) Warnf(format string, v ...any) {
	if strings.Contains(format, "Error recreating stream") {
		l.streamUnopened.Store(true)
	}
	l.Warn(fmt.Sprintf(format, v...))
}

func (l *serverLog) Errorf(format string, v ...any) {
	text := fmt.Sprintf(format, v...)
	switch {
	case strings.Contains(text, "character not supported for MQTT topics"):
		l.Error("an MQTT client is disconnected, as its topic has a space or a control character: "+
			"rename the topic on the device, such as accel/pump_7 for accel/pump 7", "client", text)
	case strings.Contains(strings.ToLower(text), "critical write error"): // of a stream, or of its store
		l.writeFailed.Store(true)
		l.Error(text)
	case strings.Contains(text, "file resource limits exceeded"):
		l.limitReached.Store(true)
		l.Error(text)
	default:
		l.Error(text)
	}
}

func (l *serverLog) Fatalf(format string, v ...any) {
	err := fmt.Errorf(format, v...)
	for _, arg := range v {
		if cause, ok := arg.(*net.OpError); ok {
			err = cause
		}
	}
	select {
	case l.fatal <- err:
	default:
		l.Errorf(format, v...)
	}
}

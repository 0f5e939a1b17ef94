package deliver

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/ouwatch/ouwatch/alerts"
)

// dashboard is the address at which people open the dashboard, or "" if none is known.
type dashboard string

// link returns the address of an alert's moment, or "". The pages read it in series.js.
// It holds nothing of a series' name that is not percent-encoded.
func (d dashboard) link(a alerts.Alert) string {
	if d == "" {
		return ""
	}
	return fmt.Sprintf("%s/#watch=%s&series=%s&alert=%s&seq=%d",
		strings.TrimRight(string(d), "/"), url.QueryEscape(a.Watch), url.QueryEscape(a.Series), url.QueryEscape(a.ID), a.Seq)
}

package notify

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/ouwatch/ouwatch/alerts"
)

// slackLimit keeps a message, in runes before escaping, under the 40,000
// characters at which Slack cuts one.
const slackLimit = 3000

// slackText is the body of an incoming webhook.
type slackText struct {
	Text        string `json:"text"`
	Markdown    bool   `json:"mrkdwn"`
	Parse       string `json:"parse"`
	UnfurlLinks bool   `json:"unfurl_links"`
	UnfurlMedia bool   `json:"unfurl_media"`
}

// slackMessage gives one line of plain text. A series is named by its
// publisher, so markup is off, and the three characters that make mentions and
// links are escaped.
func slackMessage(a alerts.Alert) slackText {
	label := a.Rule
	if a.State != alerts.Event {
		label += " " + a.State
	}
	line := []rune(fmt.Sprintf("[%s] %s (watch %s)", label, a.Message, a.Watch))
	if len(line) > slackLimit {
		line = append(line[:slackLimit-1], '…')
	}
	for i, c := range line {
		if unicode.IsControl(c) {
			line[i] = ' '
		}
	}
	escape := strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")
	return slackText{Text: escape.Replace(string(line)), Parse: "none"}
}

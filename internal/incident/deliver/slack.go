package deliver

import (
	"strings"
	"unicode"

	"github.com/ouwatch/ouwatch/alerts"
)

// slackLimit is the length of a line, in runes before escaping. It keeps a group
// under the 40,000 characters at which Slack cuts a message.
const slackLimit = 3000

// slackText is the body of an incoming webhook.
type slackText struct {
	Text        string `json:"text"`
	Markdown    bool   `json:"mrkdwn"`
	Parse       string `json:"parse"`
	UnfurlLinks bool   `json:"unfurl_links"`
	UnfurlMedia bool   `json:"unfurl_media"`
}

// slackMessage gives plain text, with a line to an alert. A series is named by its
// publisher, so markup is off, and the three characters that make mentions and
// links are escaped.
func slackMessage(list []notice, pages dashboard) any {
	lines := summary(list, func(a alerts.Alert) string {
		if link := pages.link(a); link != "" {
			return slackLine(line(a)) + " <" + slackEscape(link) + "|see the plot>"
		}
		return slackLine(line(a))
	})
	return slackText{Text: strings.Join(lines, "\n"), Parse: "none"}
}

func slackLine(text string) string {
	line := []rune(text)
	if len(line) > slackLimit {
		line = append(line[:slackLimit-1], '…')
	}
	for i, c := range line {
		if unicode.IsControl(c) {
			line[i] = ' '
		}
	}
	return slackEscape(string(line))
}

var slackEscape = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;").Replace

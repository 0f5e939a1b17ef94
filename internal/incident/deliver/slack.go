package deliver

import (
	"slices"
	"strings"
	"unicode"

	"github.com/ouwatch/ouwatch/alerts"
	"github.com/ouwatch/ouwatch/internal/incident"
)

// The lengths of a line and of a message, in runes before escaping. Slack cuts a
// message at 40,000 characters.
const lineLimit, messageLimit = 3000, 20_000

// slackText is the body of an incoming webhook.
type slackText struct {
	Text        string `json:"text"`
	Markdown    bool   `json:"mrkdwn"`
	Parse       string `json:"parse"`
	UnfurlLinks bool   `json:"unfurl_links"`
	UnfurlMedia bool   `json:"unfurl_media"`
}

// slackMessage gives plain text, with a line to a cause. A series is named by its
// publisher, so markup is off, and the three characters that make mentions and
// links are escaped.
func slackMessage(list []notice, incidents *incident.Store, pages dashboard) any {
	causes := incident.ByCause(incidents, worstFirst(latestNews(list)), func(n notice) alerts.Alert { return n.Alert })
	named := len(causes)
	if named > namedInFull {
		named = groupNamed
	}
	lines := digest(causes, named, func(axes []notice) string {
		text := slackLine(line(axes[0])+otherAxes(axes[1:]), min(lineLimit, messageLimit/named))
		if link := pages.link(axes[0].Alert); link != "" {
			text += " <" + slackEscape(link) + "|see the plot>"
		}
		return text
	})
	return slackText{Text: strings.Join(lines, "\n"), Parse: "none"}
}

// latestNews keeps a list true in any order. It leaves out the pages that a later one of
// their incident has overtaken, and marks the resolutions that are no longer true.
func latestNews(list []notice) (kept []notice) {
	type rule struct{ watch, series, name, param string }
	paged, firing := map[string]bool{}, map[rule]bool{}
	for _, n := range slices.Backward(list) {
		id, of := incident.IDOf(n.Alert), rule{n.Watch, n.Series, n.Rule, n.Param}
		switch {
		case incident.Ends(n.Alert) && firing[of]:
			n.Message += ", but it has fired again since"
		case incident.Ends(n.Alert):
		case paged[id]:
			continue
		default:
			paged[id], firing[of] = true, true
		}
		kept = append(kept, n)
	}
	slices.Reverse(kept)
	return kept
}

func otherAxes(list []notice) string {
	if len(list) == 0 {
		return ""
	}
	names := make([]string, len(list))
	for i, n := range list {
		names[i] = n.Series
	}
	slices.Sort(names)
	return ", also on " + strings.Join(names, ", ")
}

func slackLine(text string, limit int) string {
	line := []rune(text)
	if len(line) > limit {
		line = append(line[:limit-1], '…')
	}
	for i, c := range line {
		if unicode.IsControl(c) {
			line[i] = ' '
		}
	}
	return slackEscape(string(line))
}

var slackEscape = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;").Replace

package cli

import (
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/ouwatch/ouwatch/internal/dev/testenv"
)

var (
	codeBlock   = regexp.MustCompile("(?s)```.*?```")
	inlineCode  = regexp.MustCompile("`[^`]+`")
	longFlag    = regexp.MustCompile("[` ](--[a-z][a-z-]*)")
	link        = regexp.MustCompile(`\]\(([^)#]*)#?([^)]*)\)`)
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInAnchor = regexp.MustCompile(`[^\pL\pN _-]`)
)

// The commands in code blocks are run by the tests in internal/dev/e2e.
func TestManualNamesOnlyFlagsThatExist(t *testing.T) {
	flags := []string{"--help"}
	for _, line := range commandsAndFlags(newRootCommand()) {
		flags = append(flags, strings.Fields(line)...)
	}
	checked := 0
	for name, text := range testenv.Manual(t) {
		for _, code := range inlineCode.FindAllString(codeBlock.ReplaceAllString(text, ""), -1) {
			for _, flag := range longFlag.FindAllStringSubmatch(code, -1) {
				checked++
				if !slices.Contains(flags, flag[1]) {
					t.Errorf("%s: no command has %s", name, flag[1])
				}
			}
		}
	}
	if checked == 0 {
		t.Error("found no flag to check")
	}
}

func TestManualLinksLeadSomewhere(t *testing.T) {
	pages := testenv.Manual(t)
	for name, text := range pages {
		for _, found := range link.FindAllStringSubmatch(codeBlock.ReplaceAllString(text, ""), -1) {
			target, anchor := found[1], found[2]
			if strings.Contains(target, "://") {
				continue
			}
			page := name
			if target != "" {
				page = path.Join(path.Dir(name), target)
			}
			if _, err := os.Stat(filepath.Join(testenv.Root(), filepath.FromSlash(page))); err != nil {
				t.Errorf("%s: %s does not exist", name, page)
			} else if anchor != "" && !slices.Contains(anchors(pages[page]), anchor) {
				t.Errorf("%s: %s has no heading #%s", name, page, anchor)
			}
		}
	}
}

// anchors names a page's headings as GitHub does.
func anchors(text string) (names []string) {
	for _, found := range heading.FindAllStringSubmatch(text, -1) {
		name := notInAnchor.ReplaceAllString(strings.ToLower(found[1]), "")
		names = append(names, strings.ReplaceAll(name, " ", "-"))
	}
	return names
}

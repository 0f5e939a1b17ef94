package web

import (
	"embed"
	"net/http"
	"path"
	"regexp"
	"strings"
)

//go:embed assets/*.html assets/*.js assets/*.css assets/*.svg
var assets embed.FS

// policy returns a content security policy that allows nothing but these
// scripts and styles, and no way from text to markup.
func policy(scripts, styles string) string {
	return "default-src 'none'; script-src " + scripts + "; style-src " + styles +
		"; base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'"
}

func asset(name string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		data, err := assets.ReadFile("assets/" + name)
		if err != nil {
			http.NotFound(w, r)
			return
		}
		// Not package mime, which on Windows takes whatever the registry says.
		types := map[string]string{".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
		w.Header().Set("Content-Type", types[path.Ext(name)]+"; charset=utf-8")
		_, _ = w.Write(data) // the client has gone
	}
}

// bundle joins a module and all that it imports into one. That needs each import
// to be on one line, and no top-level name to be in two modules.
func bundle(entry string) (string, error) {
	imports := regexp.MustCompile(`(?m)^import .* from "\./(.+)";\n`)
	var out strings.Builder
	seen := map[string]bool{}
	var include func(name string) error
	include = func(name string) error {
		if seen[name] {
			return nil
		}
		seen[name] = true
		source, err := readText(name)
		if err != nil {
			return err
		}
		for _, match := range imports.FindAllStringSubmatch(source, -1) {
			if err := include(match[1]); err != nil {
				return err
			}
		}
		out.WriteString(imports.ReplaceAllString(source, ""))
		return nil
	}
	err := include(entry)
	return out.String(), err
}

// readText returns an asset with the line ends that a browser would hash.
func readText(name string) (string, error) {
	data, err := assets.ReadFile("assets/" + name)
	return strings.ReplaceAll(string(data), "\r\n", "\n"), err
}

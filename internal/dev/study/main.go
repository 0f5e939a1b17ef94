// Command study prints the studies, of real data and of seeded simulations, behind the tables in
// docs/, as Markdown:
//
//	go run ./internal/dev/study [name…]
//
// With no name it runs them all.
package main

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
)

type study struct {
	name string
	run  func(w io.Writer) error
}

func studies() []study {
	return []study{
		{"markets", marketsStudy},
		{"tripled", tripledStudy},
		{"horizons", horizonsStudy},
		{"books", booksStudy},
		{"lives", livesStudy},
		{"machines", recipesStudy},
		{"knocks", knocksStudy},
		{"pairs", pairsStudy},
		{"half_lives", halfLivesStudy},
		{"efficiency", efficiencyStudy},
		{"correlated", correlatedStudy},
		{"rounded", roundedStudy},
		{"clipped", clippedStudy},
		{"sliding", slidingStudy},
		{"ou", ouStudy},
		{"reversion", reversionStudy},
		{"misfits", misfitsStudy},
		{"neighbours", neighboursStudy},
		{"bands", bandsStudy},
		{"cosine", cosineStudy},
		{"alerts", alertsStudy},
		{"posterior", posteriorStudy},
		{"gof", gofStudy},
		{"gamma_modulated", gammaModulatedStudy},
		{"levy", levyStudy},
		{"moments", momentsStudy},
		{"oup", oupStudy},
	}
}

func main() {
	all, chosen := studies(), os.Args[1:]
	var names []string
	for _, s := range all {
		names = append(names, s.name)
	}
	if len(chosen) == 0 {
		chosen = names
	}
	for _, name := range chosen {
		if !slices.Contains(names, name) {
			fmt.Fprintf(os.Stderr, "unknown study %q: choose from %s\n", name, strings.Join(names, ", "))
			os.Exit(2)
		}
	}
	for _, name := range chosen {
		fmt.Printf("## %s\n\n", name)
		if err := all[slices.Index(names, name)].run(os.Stdout); err != nil {
			fmt.Fprintf(os.Stderr, "study %s: %v\n", name, err)
			os.Exit(1)
		}
	}
}

// printTable writes a Markdown table whose first row is the header.
func printTable(w io.Writer, rows [][]string) {
	for i, row := range rows {
		fmt.Fprintf(w, "| %s |\n", strings.Join(row, " | "))
		if i == 0 {
			fmt.Fprintf(w, "|%s\n", strings.Repeat("---|", len(row)))
		}
	}
	fmt.Fprintln(w)
}

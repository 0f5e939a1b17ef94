package detect

import "github.com/ouwatch/ouwatch/stream/file/internal/table"

// How surely a name says that its column holds the times.
const (
	weakName   = 1 // if the values agree: "t" may be a temperature, "response_time" a value
	strongName = 2
)

func TimeRank(name string) int {
	name, _ = table.CutUnit(name)
	if table.InList("time timestamp datetime date zeit uhrzeit datum temps heure fecha hora 時間 時刻 日時 日付 时间 日期 время дата", table.Simplify(name)) {
		return strongName
	}
	for _, word := range table.Words(name) {
		if table.InList("time times timestamp datetime date t ts unix unixtime epoch elapsed sec secs seconds ms millis micros nanos year", word) {
			return weakName
		}
	}
	return 0
}

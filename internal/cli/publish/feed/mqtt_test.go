package feed

import (
	"fmt"
	"strings"
	"testing"
)

func TestMQTTAddresses(t *testing.T) {
	for address, want := range map[string]string{
		"mqtt://broker/plant/#":             "broker:1883 false   [plant/#]",
		"MQTTS://ann:p%40ss@[::1]/a/+/b":    "[::1]:8883 true ann p@ss [a/+/b]",
		"mqtt://broker:1//rooted/pump%207":  "broker:1 false   [/rooted/pump 7]",
		"mqtt://broker":                     "name a topic",
		"mqtt://broker/a/#/b":               "is not valid",
		"mqtt://broker/pump+":               "is not valid",
		"mqtt://ann:secret%@broker/plant/#": "is not a URL",
	} {
		m, err := ParseMQTT(address, nil)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprintf("%s %v %s %s %s", m.Address, m.TLS != nil, m.User, m.Password, m.Topics)
		}
		if !strings.Contains(got, want) || strings.Contains(got, "secret") {
			t.Errorf("%s gives %s", address, got)
		}
	}
}

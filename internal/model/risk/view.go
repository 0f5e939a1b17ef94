package risk

// noteBounds keeps the forecast of the return that is about to be added.
func (m *estimator) noteBounds(scale float64) {
	if m.reported {
		m.bounds, m.reported = m.bounds[:0], false
	}
	m.bounds = append(m.bounds, [2]float64{-m.Multiples.Var99 * scale, m.Multiples.Up99 * scale})
}

// Bounds implements [model.Forecaster]. They are −var99 and up99.
func (m *estimator) Bounds() (first int64, bounds [][2]float64) {
	if !m.reported {
		return 0, nil
	}
	return m.Seen - int64(len(m.bounds)), m.bounds
}

// Season implements [model.Forecaster].
func (m *estimator) Season() []float64 { return m.Volatility.Factors() }

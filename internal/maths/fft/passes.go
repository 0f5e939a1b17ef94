package fft

// Each pass reads radix values that lie a radix-th of the data apart, and writes
// their transform, twiddled, stride apart.

func scaled(z complex128, by float64) complex128 { return complex(real(z)*by, imag(z)*by) }

// turned returns −i·z.
func turned(z complex128) complex128 { return complex(imag(z), -real(z)) }

func pass2(to, from, twiddles []complex128, stride int) {
	part := len(from) / 2
	for k, w := range twiddles {
		in, out := k*stride, 2*k*stride
		for range stride {
			a, b := from[in], from[in+part]
			to[out], to[out+stride] = a+b, (a-b)*w
			in, out = in+1, out+1
		}
	}
}

func pass3(to, from, twiddles []complex128, stride int) {
	const sin = 0.8660254037844386 // of a third of a turn
	part := len(from) / 3
	for k := range len(twiddles) / 2 {
		w1, w2 := twiddles[2*k], twiddles[2*k+1]
		in, out := k*stride, 3*k*stride
		for range stride {
			a, b, c := from[in], from[in+part], from[in+2*part]
			middle, across := a-scaled(b+c, 0.5), scaled(turned(b-c), sin)
			to[out], to[out+stride], to[out+2*stride] = a+b+c, (middle+across)*w1, (middle-across)*w2
			in, out = in+1, out+1
		}
	}
}

func pass4(to, from, twiddles []complex128, stride int) {
	part := len(from) / 4
	for k := range len(twiddles) / 3 {
		w1, w2, w3 := twiddles[3*k], twiddles[3*k+1], twiddles[3*k+2]
		in, out := k*stride, 4*k*stride
		for range stride {
			a, b, c, d := from[in], from[in+part], from[in+2*part], from[in+3*part]
			sumEven, sumOdd, gapEven, gapOdd := a+c, b+d, a-c, turned(b-d)
			to[out], to[out+stride] = sumEven+sumOdd, (gapEven+gapOdd)*w1
			to[out+2*stride], to[out+3*stride] = (sumEven-sumOdd)*w2, (gapEven-gapOdd)*w3
			in, out = in+1, out+1
		}
	}
}

func pass5(to, from, twiddles []complex128, stride int) {
	const ( // of one and two fifths of a turn
		cos1, sin1 = 0.30901699437494745, 0.9510565162951535
		cos2, sin2 = -0.8090169943749475, 0.5877852522924731
	)
	part := len(from) / 5
	for k := range len(twiddles) / 4 {
		w := twiddles[4*k:][:4]
		in, out := k*stride, 5*k*stride
		for range stride {
			a, b, c, d, e := from[in], from[in+part], from[in+2*part], from[in+3*part], from[in+4*part]
			sum1, sum2, gap1, gap2 := b+e, c+d, turned(b-e), turned(c-d)
			middle1, across1 := a+scaled(sum1, cos1)+scaled(sum2, cos2), scaled(gap1, sin1)+scaled(gap2, sin2)
			middle2, across2 := a+scaled(sum1, cos2)+scaled(sum2, cos1), scaled(gap1, sin2)-scaled(gap2, sin1)
			to[out] = a + sum1 + sum2
			to[out+stride], to[out+4*stride] = (middle1+across1)*w[0], (middle1-across1)*w[3]
			to[out+2*stride], to[out+3*stride] = (middle2+across2)*w[1], (middle2-across2)*w[2]
			in, out = in+1, out+1
		}
	}
}

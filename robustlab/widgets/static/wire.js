// A chart as robustlab/charts/wire.py packs it.
export function bytesOf(buffer) {
  return ArrayBuffer.isView(buffer)
    ? buffer.buffer.slice(buffer.byteOffset, buffer.byteOffset + buffer.byteLength)
    : buffer;
}

export function unpack(chart, buffer) {
  // The copy is aligned, and does not keep the whole message alive.
  const numbers = new Float32Array(bytesOf(buffer));
  function filled(value) {
    if (Array.isArray(value)) return value.map(filled);
    return value?.to === undefined ? value : numbers.subarray(value.from, value.to);
  }
  const mark = (packed) => Object.fromEntries(Object.entries(packed).map(([name, value]) => [name, filled(value)]));
  return { ...chart, plots: chart.plots.map((plot) => ({ ...plot, marks: plot.marks.map(mark) })) };
}

// A picture of traces or of a field that can be zoomed, with a layer for marks above it.
const MARGIN = { left: 64, top: 10, right: 14, bottom: 42 };

/** The server's picture, with a Float32Array for each column. */
export function decode(picture) {
  const text = atob(picture.samples);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const all = new Float32Array(bytes.buffer);
  const count = picture.axis.count;
  return { ...picture, columns: picture.x.map((_, i) => all.subarray(i * count, (i + 1) * count)) };
}

/** The position of the value nearest to `x` in an ascending list. */
export function nearest(values, x) {
  let [low, high] = [0, values.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (values[middle] > x) high = middle;
    else low = middle;
  }
  return x - values[low] <= values[high] - x ? low : high;
}

export function valueAt(column, position) {
  const i = Math.floor(position);
  return i < 0 || i >= column.length - 1 ? 0 : column[i] + (position - i) * (column[i + 1] - column[i]);
}

function ticks([low, high], most) {
  const rough = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const found = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) found.push(Number((i * step).toPrecision(12)));
  return found;
}

function usualRange(picture) {
  const stride = Math.ceil((picture.columns.length * picture.axis.count) / 20000) | 1;
  const some = picture.columns.flatMap((column) => [...column.filter((v, i) => i % stride === 0 && v === v)]);
  const sorted = Float32Array.from(picture.colours ? some : some.map(Math.abs)).sort();
  const [low, high] = [0.002, picture.colours ? 0.9995 : 0.99].map((share) => sorted[Math.floor(share * sorted.length)]);
  return picture.colours ? [low, high > low ? high : low + 1] : [-(high || 1), high || 1];
}

export class Plot {
  constructor(element) {
    this.element = element;
    this.layers = [0, 1].map(() => element.appendChild(document.createElement("canvas")));
    this.gain = 1;
    this.drawMarks = () => {};
    this.onRedraw = () => {};
    new ResizeObserver(() => this.redraw()).observe(element);
  }

  /** Show a picture. Its vertical range stays as it was unless `whole` is set. */
  show(picture, wiggles, whole) {
    const { x } = picture;
    const gaps = x.slice(1).map((value, i) => value - x[i]).filter(Boolean).sort((a, b) => a - b);
    Object.assign(this, { picture, wiggles, gap: gaps[gaps.length >> 1] || 1 });
    this.limits = wiggles ? null : usualRange(picture);
    const kept = whole ? null : this.range?.[1];
    this.range = this.extent();
    if (kept) this.range[1] = kept;
    this.redraw();
  }

  extent() {
    const { x, axis } = this.picture;
    const margin = this.wiggles ? this.gap : 0;
    return [[x[0] - margin, x.at(-1) + margin || 1], [axis.start, axis.start + axis.step * Math.max(axis.count - 1, 1)]];
  }

  get size() {
    const { clientWidth, clientHeight } = this.element;
    return [clientWidth - MARGIN.left - MARGIN.right, clientHeight - MARGIN.top - MARGIN.bottom];
  }

  toPixels(x, y) {
    const [[left, right], [top, base]] = this.range;
    const [width, height] = this.size;
    return [MARGIN.left + ((x - left) / (right - left)) * width, MARGIN.top + ((y - top) / (base - top)) * height];
  }

  toData({ clientX, clientY }) {
    const corner = this.element.getBoundingClientRect();
    const shares = [clientX - corner.left - MARGIN.left, clientY - corner.top - MARGIN.top];
    return this.range.map(([low, high], i) => low + Math.min(Math.max(shares[i] / this.size[i], 0), 1) * (high - low));
  }

  /** Scale one axis about a place on it, and move it by some pixels, within the picture. */
  move(axis, factor, about, pixels = 0) {
    const [first, last] = this.extent()[axis];
    const [low, high] = this.range[axis];
    const span = Math.min(Math.max((high - low) * factor, (last - first) / 2000), last - first);
    const start = about - ((about - low) * span) / (high - low) - (pixels * span) / this.size[axis];
    const within = Math.min(Math.max(start, first), last - span);
    this.range[axis] = [within, within + span];
    this.redraw();
  }

  /** Draw at the next frame: everything, or only the marks. */
  redraw(everything = true) {
    this.isStale ||= everything;
    this.request ??= requestAnimationFrame(() => {
      this.request = null;
      if (!this.picture || Math.min(...this.size) < 10) return;
      if (this.isStale) this.drawPicture();
      this.isStale = false;
      const marks = this.context(1);
      marks.beginPath();
      marks.rect(MARGIN.left, MARGIN.top, ...this.size);
      marks.clip();
      this.drawMarks(marks);
      this.onRedraw();
    });
  }

  context(layer) {
    const canvas = this.layers[layer];
    canvas.width = this.element.clientWidth * devicePixelRatio;
    canvas.height = this.element.clientHeight * devicePixelRatio;
    const context = canvas.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    return context;
  }

  drawPicture() {
    const context = this.context(0);
    const image = context.createImageData(...this.size.map((length) => Math.round(length * devicePixelRatio)));
    const { axis } = this.picture;
    const [top, base] = this.range[1].map((y) => (y - axis.start) / axis.step);
    if (this.wiggles) this.paintWiggles(image, top, (base - top) / image.height);
    else this.paintField(image, top, (base - top) / image.height);
    context.putImageData(image, Math.round(MARGIN.left * devicePixelRatio), Math.round(MARGIN.top * devicePixelRatio));
    this.drawAxes(context);
  }

  // Pixels are set directly: a path for each of 500 traces would take many frames to stroke.
  paintWiggles({ data, width, height }, first, perRow) {
    const [left, right] = this.range[0];
    const scale = width / (right - left);
    const reach = 0.9 * this.gap * scale;
    const ink = (row, from, to, strength) => {
      for (let x = Math.max(Math.floor(from), 0); x < to && x < width; x++) {
        data[4 * (row * width + x) + 3] += strength * (Math.min(to, x + 1) - Math.max(from, x));
      }
    };
    const pen = Math.min(Math.max(reach / 8, 0.2), 0.55 * devicePixelRatio);
    this.picture.columns.forEach((column, i) => {
      const centre = (this.picture.x[i] - left) * scale;
      if (centre < -reach || centre > width + reach) return;
      let peak = 1e-30;
      for (let j = Math.max(Math.floor(first), 0); j < first + perRow * height && j < column.length; j++) {
        peak = Math.max(peak, Math.abs(column[j]));
      }
      const swing = (position) => Math.max(-reach, Math.min(reach, (valueAt(column, position) * this.gain * reach) / peak));
      for (let row = 0, before = swing(first); row < height; row++) {
        const after = swing(first + (row + 1) * perRow);
        if (before + after > 0) ink(row, centre, centre + (before + after) / 2, 130);
        ink(row, centre + Math.min(before, after) - pen, centre + Math.max(before, after) + pen, 220);
        before = after;
      }
    });
  }

  paintField({ data, width, height }, first, perRow) {
    const { x, columns, colours } = this.picture;
    const [left, right] = this.range[0];
    const [low, high] = colours ? [this.limits[0], this.limits[0] + (this.limits[1] - this.limits[0]) / this.gain] : this.limits.map((v) => v / this.gain);
    const palette = colours ?? Array.from({ length: 256 }, (_, i) => [255 - i, 255 - i, 255 - i]);
    const packed = Uint32Array.from(palette, ([r, g, b]) => (255 << 24) | (b << 16) | (g << 8) | r);
    const pixels = new Uint32Array(data.buffer);
    for (let across = 0; across < width; across++) {
      const column = columns[nearest(x, left + ((across + 0.5) / width) * (right - left))];
      for (let row = 0; row < height; row++) {
        const level = (255 * (valueAt(column, first + (row + 0.5) * perRow) - low)) / (high - low);
        if (level === level) pixels[row * width + across] = packed[Math.min(Math.max(level, 0), 255) | 0];
      }
    }
  }

  drawAxes(context) {
    const [width, height] = this.size;
    const base = MARGIN.top + height;
    Object.assign(context, { font: "12px system-ui, sans-serif", fillStyle: "#1d232a", textAlign: "center" });
    context.strokeRect(MARGIN.left - 0.5, MARGIN.top - 0.5, width + 1, height + 1);
    for (const x of ticks(this.range[0], width / 80)) {
      context.fillRect(this.toPixels(x, 0)[0], base, 1, 5);
      context.fillText(x, this.toPixels(x, 0)[0], base + 18);
    }
    context.fillText(this.picture.labels[0], MARGIN.left + width / 2, base + 35);
    context.textAlign = "right";
    for (const y of ticks(this.range[1], height / 55)) {
      context.fillRect(MARGIN.left - 5, this.toPixels(0, y)[1], 5, 1);
      context.fillText(y, MARGIN.left - 8, this.toPixels(0, y)[1] + 4);
    }
    context.rotate(-Math.PI / 2);
    context.textAlign = "center";
    context.fillText(this.picture.labels[1], -MARGIN.top - height / 2, 14);
  }

  /** A line through [x, y] points; a null breaks it. */
  line(context, points, colour, width = 1.5) {
    context.beginPath();
    points.forEach((point, i) => point && context[points[i - 1] ? "lineTo" : "moveTo"](...this.toPixels(...point)));
    Object.assign(context, { strokeStyle: colour, lineWidth: width });
    context.stroke();
  }

  dot(context, point, colour, radius = 4, filled = true) {
    context.beginPath();
    context.arc(...this.toPixels(...point), radius, 0, 2 * Math.PI);
    Object.assign(context, { fillStyle: colour, strokeStyle: filled ? "white" : colour, lineWidth: filled ? 0.7 : 1.5 });
    if (filled) context.fill();
    context.stroke();
  }
}

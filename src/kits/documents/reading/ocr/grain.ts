import { type Bitmap, INK_BELOW } from './bitmap.ts';

/** Print never covers this much of a page. */
const MOST_INK = 0.25;

/** A copy with pure white paper. */
export function whiten({ pixels, width, height }: Bitmap): Bitmap {
  const copy = new Uint8Array(pixels);
  for (let at = 0; at < copy.length; at++) if ((copy[at] ?? 0) >= INK_BELOW) copy[at] = 255;
  return { pixels: copy, width, height };
}

/**
 * Whether Tesseract would take the paper's grain for print. It splits the greys where they differ most (Otsu's method).
 * On a page that is nearly blank, that is within the grain, and it then reads specks for many times a full page's time.
 */
export function isMostlyGrain({ pixels }: Bitmap): boolean {
  const counts = new Uint32Array(256);
  for (let at = 0; at < pixels.length; at += 7) {
    const grey = pixels[at] ?? 0;
    counts[grey] = (counts[grey] ?? 0) + 1;
  }
  const all = counts.reduce((sum, count) => sum + count, 0);
  const mean = counts.reduce((sum, count, grey) => sum + count * grey, 0) / all;
  let best = { variance: 0, grey: 0, dark: 0 };
  let [dark, below] = [0, 0];
  for (const [grey, count] of counts.entries()) {
    dark += count;
    below += count * (mean - grey);
    const variance = dark > 0 && dark < all ? below ** 2 / (dark * (all - dark)) : 0;
    if (variance > best.variance) best = { variance, grey, dark };
  }
  return best.grey >= INK_BELOW && best.dark > all * MOST_INK;
}

/** A word and its box in pixels, from the image's top left corner. */
export interface OcrWord {
  text: string;
  left: number;
  top: number;
  right: number;
  bottom: number;
  /** From 0 to 100. Under 60, a number is listed as unsure; under 55 for a page, it is tried other ways up. */
  confidence: number;
  /** Words with the same `row` are set on one line. Without it, their boxes decide. */
  row?: number;
}

/** A page, or a part of one, in grey, evenly lit and straightened. */
export interface OcrImage {
  png: Uint8Array;
  width: number;
  height: number;
}

/**
 * Finds the words in an image. Perdure decodes the page, turns it upright and lays the words out.
 *
 * @example
 * const engine: OcrEngine = { recognize: ({ png }, { signal }) => askOurOcrService(png, signal) };
 */
export interface OcrEngine {
  recognize(image: OcrImage, options: { languages: readonly string[]; signal?: AbortSignal }): Promise<OcrWord[]>;
}

export const ENGINE_NAMES = ['tesseract.js', 'tesseract'] as const;
export type EngineName = (typeof ENGINE_NAMES)[number];

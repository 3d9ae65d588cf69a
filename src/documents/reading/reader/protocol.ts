export interface PageText {
  page: number;
  text: string;
  method: 'text' | 'ocr';
}

/** Asks for a page's text or, with no page, for the number of pages. */
export interface Request {
  file: string;
  page?: number;
}

/** `refused` blames the file, and reads on from its name. `failed` blames the reader. */
export type Reply = { value: number | PageText } | { refused: string } | { failed: string };

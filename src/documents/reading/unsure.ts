/** Follows a word whose digits OCR could not settle, as a transcriber would mark it. */
export const UNSURE = '[?]';

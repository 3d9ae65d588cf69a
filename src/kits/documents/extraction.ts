/** One value of a result, and where it is printed. It has no place if it was not found there, or a person gave it. */
export interface ExtractedField {
  /** As it was read, before the schema's transforms. */
  value: string | number | boolean | null;
  page?: number;
  /** Counted from 1 in the page's text. */
  line?: number;
  /** That line. */
  text?: string;
  /** Set when a person gave or removed the value. */
  corrected?: true;
}

/** Something that a person should check. */
export interface Doubt {
  /** A path such as `items[2].amount`. A doubt about the whole document has none. */
  field?: string;
  message: string;
}

/**
 * What an extractor gives. `checked` raised no doubt and `accepted` has a person's word: only these two have a whole
 * `value`. The others keep the fields that fit the schema.
 */
export type Extraction<Value> = (
  | { status: 'checked' | 'accepted'; value: Value }
  | { status: 'doubtful' | 'rejected'; value: Partial<Value> }
) & {
  doubts: Doubt[];
  /** By path, such as `total` or `items[2].amount`. */
  fields: Record<string, ExtractedField>;
  method: 'model' | 'rules';
  pages: number;
  /** `modelCalls`, `inputTokens`, `outputTokens`, and `cost` if the model has a price. */
  usage: Record<string, number>;
};

/** A result in the making. Its value is JSON, with no nulls, and need not fit the schema. */
export interface Draft {
  value: Record<string, unknown>;
  fields: Record<string, ExtractedField>;
  /** Those that came of reading. Those about the value itself are worked out anew whenever it changes. */
  doubts: Doubt[];
}

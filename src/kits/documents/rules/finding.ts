/** Where a value is printed. */
export interface Source {
  page: number;
  /** Counted from 1 in the page's text, blank lines included. */
  line: number;
  text: string;
}

/** A field's value, and one sentence for each thing about it that a person should check. */
export interface Finding<T> {
  value: T | null;
  /** Absent when no value was found. */
  source?: Source;
  doubts: string[];
}

/** Keeps the sentences whose condition held. */
export function doubtsOf(...checks: (string | false | undefined)[]): string[] {
  return checks.filter((check): check is string => Boolean(check));
}

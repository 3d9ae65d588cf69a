import type { Wire } from '../../../base/values/wire.ts';

/** What every field has. */
export interface About {
  title?: string;
  hint?: string;
  /** What it gives when it is left empty. Without this, it must be filled in. */
  ifEmpty?: { value: Wire | undefined };
}

/** Something typed in one box. `tag` is that of its wire form. */
export interface TypedField extends About {
  kind: 'typed';
  as: 'line' | 'text' | 'number' | 'integer' | 'date' | 'date-time' | 'json' | 'any';
  tag?: string;
  text: string;
  /** The value that it began with, which stands for as long as the text does, since a box may round it. */
  began?: { text: string; value: Wire };
}

export interface ChoiceField extends About {
  kind: 'choice';
  options: { value: Wire; label: string; description?: string }[];
  /** An index, or -1. */
  chosen: number;
}

/** A list of choices, none of which is in it twice. */
export interface SeveralField extends About {
  kind: 'several';
  options: ChoiceField['options'];
  values: Wire[];
}

export interface FileField extends About {
  kind: 'file';
  /** Without one, the bytes go as a base64 string. */
  tag?: string;
  /** It gives `{ name, bytes }`. */
  named?: boolean;
  file?: { name: string; base64: string };
}

export interface ObjectField extends About {
  kind: 'object';
  /** An optional object has none until it is added, which also ends a schema that refers to itself. */
  entries?: [key: string, field: Field][];
  blank(): [key: string, field: Field][];
}

export interface ListField extends About {
  kind: 'list';
  items: Field[];
  blank(): Field;
}

export interface UnionField extends About {
  kind: 'union';
  variants: { label: string; blank(): Field }[];
  chosen: number;
  field?: Field;
}

/** A value that the schema leaves no choice about. */
interface FixedField extends About {
  kind: 'fixed';
  value: Wire;
}

/** A form and all that has been typed into it, as a tree that is never changed in place. */
export type Field =
  TypedField | ChoiceField | SeveralField | FileField | ObjectField | ListField | UnionField | FixedField;

/** What to mend, by the path of its field: `files[2].name`, or `''` for the whole. */
export type Problems = ReadonlyMap<string, string>;

import type { VNode } from 'preact';
import { ChoiceInput } from './choice-input.tsx';
import type { FieldProps } from './field-frame.tsx';
import { FileInput } from './file-input.tsx';
import { ListInput } from './list-input.tsx';
import { ObjectInput } from './object-input.tsx';
import { SeveralInput } from './several-input.tsx';
import { TypedInput } from './typed-input.tsx';
import { UnionInput } from './union-input.tsx';

export function FieldView({ field, ...rest }: FieldProps): VNode | null {
  switch (field.kind) {
    case 'typed':
      return <TypedInput field={field} {...rest} />;
    case 'choice':
      return <ChoiceInput field={field} {...rest} />;
    case 'several':
      return <SeveralInput field={field} {...rest} />;
    case 'file':
      return <FileInput field={field} {...rest} />;
    case 'object':
      return <ObjectInput field={field} {...rest} />;
    case 'list':
      return <ListInput field={field} {...rest} />;
    case 'union':
      return <UnionInput field={field} {...rest} />;
    case 'fixed':
      return null;
  }
}

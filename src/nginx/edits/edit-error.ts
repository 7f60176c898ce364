import { UserError } from '../../runtime/errors.ts';

export type EditErrorKind = 'missing' | 'conflict' | 'invalid';

export class EditError extends UserError {
  override name = 'EditError';
  readonly kind: EditErrorKind;

  constructor(kind: EditErrorKind, message: string) {
    super(message);
    this.kind = kind;
  }
}

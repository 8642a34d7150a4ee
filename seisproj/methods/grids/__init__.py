"""Operations on any grid."""

"""Write chosen chapters as an nbgrader assignment, without their solutions."""

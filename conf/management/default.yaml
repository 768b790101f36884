# A TAC every year, one year behind the data, with no limits and a 10% error in the catch
_target_: hcr.Management
